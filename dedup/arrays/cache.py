"""Machine code on disk: one file for each kernel, kinds of arguments and processor."""

import hashlib
import marshal
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from dedup.arrays.machine_code import Kind, MachineCode
from dedup.monitor import monitor

_OWN_IMPORT = re.compile(rb"\nfrom (dedup\.[\w.]+) import")
_DEFINES_HELPERS = re.compile(rb"\n@(?:helper|intrinsic)\n")
_HERE = Path(__file__).parent
_TOOLS = ("kernel.py", "compiler.py", "entry_points.py", "machine_code.py")
_SEAL_BYTES = 32
_PROCESSORS = "/proc/cpuinfo"
_OF_THE_PROCESSOR = (b"vendor_id", b"cpu family", b"model", b"flags", b"CPU part", b"Features")


def name_of(function: Callable[..., Any], kinds: tuple[Kind, ...]) -> str:
    variant = hashlib.sha256(repr((kinds, _target())).encode()).hexdigest()[:16]
    return f"{function.__module__}.{function.__name__}.{variant}"


def note_source(function: Callable[..., Any]) -> None:
    """At import. If the files are upgraded while a process runs, its old code must not be stored as the new."""
    _digest_with_imports(function.__module__)


def load(function: Callable[..., Any], kinds: tuple[Kind, ...]) -> MachineCode | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name_of(function, kinds)).read_bytes()
            if content[:_SEAL_BYTES] == _seal(function, content[_SEAL_BYTES:]):
                return MachineCode(*marshal.loads(content[_SEAL_BYTES:]))
    return None


def store(function: Callable[..., Any], kinds: tuple[Kind, ...], code: MachineCode) -> None:
    content, name = marshal.dumps(tuple(code)), name_of(function, kinds)
    for folder in _folders():
        partial = folder / f"{name}.{os.urandom(6).hex()}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_seal(function, content) + content)
            partial.replace(folder / name)
            return
        with suppress(OSError):
            partial.unlink()
    monitor().note("No folder can hold the compiled kernels. Set DEDUP_CACHE to keep them between runs.")


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("DEDUP_CACHE"):
        yield Path(chosen)
        return
    yield _HERE / "__pycache__" / "kernels"
    if os.path.isabs(home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):
        yield Path(home, "dedup")


def _seal(function: Callable[..., Any], content: bytes) -> bytes:
    """It differs when the file is damaged, and when the source has changed."""
    return hashlib.sha256(_digest_with_imports(function.__module__) + content).digest()


@cache
def _digest_with_imports(module: str) -> bytes:
    """Constants from the modules that it imports are compiled in, and helpers with what those import in turn."""
    digest = hashlib.sha256(_source(module))
    for name in map(bytes.decode, _OWN_IMPORT.findall(_source(module))):
        digest.update(_digest_with_imports(name) if _DEFINES_HELPERS.search(_source(name)) else _source(name))
    return digest.digest()


@cache
def _source(module: str) -> bytes:
    """Through the module's loader, which also reads a package that lies in a zip file."""
    loaded: Any = sys.modules[module]
    paths = [_HERE / name for name in _TOOLS] if module == "dedup.arrays.kernel" else [loaded.__file__]
    return b"".join(loaded.__loader__.get_data(str(path)) for path in paths)


@cache
def _target() -> tuple[Any, ...]:
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return sys.implementation.cache_tag, object.__basicsize__, _processor(), options


def _processor() -> list[bytes | str]:
    """Its model and features. Linux lists them, which is quicker than loading LLVM to ask."""
    with suppress(OSError), open(_PROCESSORS, "rb") as listing:
        first_core = takewhile(bytes.strip, listing)
        if described := [line for line in first_core if line.partition(b":")[0].strip() in _OF_THE_PROCESSOR]:
            return [*described]
    from llvmlite import binding as llvm

    with suppress(RuntimeError):
        return [llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    return [llvm.get_host_cpu_name()]
