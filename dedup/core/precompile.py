"""Compiles kernels before they are needed, in other processes, because Numba compiles one at a time in each.

`kernel_signatures.txt` lists every kernel with the argument types that the jobs call it with. A process that compiles
one leaves it in the cache, where the job then finds it. `python -m tests.kernel_jobs` writes the list.
"""

import gc
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module, resources
from typing import Any

from dedup.core.parallel import usable_cores

_MOST_HELPERS = 3  # each takes a second to start, and a job has only a few large kernels

# Maps a kernel's name within the package, such as `core.hashing._find`, to its signatures.
Kernels = dict[str, list[str]]


def listed_kernels(command: str | None = None) -> Kernels:
    """Return all kernels, or those that a command needs with its default options, in the order of their first use."""
    kernels: Kernels = {}
    wanted = False
    for line in resources.files("dedup.core").joinpath("kernel_signatures.txt").read_text("utf-8").splitlines():
        name, _, signature = line.partition(" ")
        if line.startswith("["):
            wanted = command is None or command in line.strip("[]").split()
        elif line and wanted and signature not in kernels.setdefault(name, []):
            kernels[name].append(signature)
    return kernels


class Compilers:
    """Up to `count` processes that share the kernels between them, and compile them in the order given."""

    def __init__(self, kernels: Kernels, count: int) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []
        # The children must import this very package, whatever lies in the working directory.
        command = [sys.executable, "-P", "-m", __name__]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._reports, reporting = os.pipe()
        with open(reporting, "wb") as output:
            for first in range(min(count, len(kernels))):
                # One process gets all signatures of a kernel, as Numba does not lock a kernel's index file.
                share = {name: kernels[name] for name in list(kernels)[first::count]}
                with tempfile.TemporaryFile() as task:
                    task.write(json.dumps(share).encode())
                    task.seek(0)
                    process = subprocess.Popen(command, env=environment, stdin=task, stdout=output, stderr=output)
                self._processes.append(process)

    def reports(self) -> Iterator[str]:
        """Yield the name of each kernel once it is ready, and any line of an error, until all processes have ended."""
        with open(self._reports, encoding="utf-8", errors="replace") as lines:
            yield from map(str.rstrip, lines)

    def close(self) -> None:
        """End the processes. Numba writes its files atomically, so no half of a kernel is left in the cache."""
        for process in self._processes:
            process.kill()
            process.wait()


class HeadStart:
    """Compiles a command's kernels from the last to the first, while the command compiles them from the first on.

    This only saves time. If a helper fails or is too slow, the command compiles the kernel itself.
    """

    def __init__(self, command: str, workers: int | None) -> None:
        self._command, self._helpers = command, min((workers or usable_cores()) - 1, _MOST_HELPERS)
        self._done: set[str] = set()
        self._compilers: Compilers | None = None

    @cached_property
    def _kernels(self) -> Kernels:
        return listed_kernels(self._command)

    def follow(self, kernel: str) -> tuple[int, int]:
        """Note that the command is compiling a kernel, and return how many of its kernels are begun, and of how many.

        The first kernel that is listed for the command starts the helpers.
        """
        if kernel in self._kernels:
            if self._helpers > 0 and not self._compilers:
                with suppress(OSError):
                    # Those listed earlier too, since the order of use depends on the input.
                    others = {name: self._kernels[name] for name in reversed(self._kernels) if name != kernel}
                    self._compilers = Compilers(others, self._helpers)
                    threading.Thread(target=self._done.update, args=[self._compilers.reports()], daemon=True).start()
            self._done.add(kernel)
        return sum(name in self._done for name in self._kernels), len(self._kernels)

    def close(self) -> None:
        if self._compilers:
            self._compilers.close()


def spelled(kind: Any) -> str:
    """Write a Numba type as one word. `uint8:2C:readonly` is a read-only matrix in C order, and `+` joins a tuple."""
    from numba import types

    if isinstance(kind, types.BaseTuple):
        return "+".join(map(spelled, kind))
    if isinstance(kind, types.Array):
        return f"{kind.dtype}:{kind.ndim}{kind.layout}{'' if kind.mutable else ':readonly'}"
    return str(kind)


def _parsed(word: str) -> Any:
    from numba import types

    if "+" in word:
        return types.Tuple([*map(_parsed, word.split("+"))])
    name, *array = word.split(":")
    element = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(element, int(array[0][0]), array[0][1], readonly="readonly" in array) if array else element


def _compile(name: str, signatures: list[str]) -> None:
    module, _, function = name.rpartition(".")
    for signature in signatures:
        getattr(import_module(f"dedup.{module}"), function).compile(tuple(map(_parsed, signature.split())))
    os.write(sys.stdout.fileno(), f"{name}\n".encode())  # in one piece, because all processes share the pipe


if __name__ == "__main__":
    gc.set_threshold(1_000_000)  # Numba makes very many small objects, and every collection would walk them all
    for entry in json.load(sys.stdin).items():
        _compile(*entry)
