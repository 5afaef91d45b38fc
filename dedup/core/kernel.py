"""Compiles the package's inner loops with Numba, on first use and once on each machine.

Numba keeps machine code on disk, but notices a change only in the kernel's own file, not in a helper or a constant
from another. So each module's code goes into a folder that is named after all the source that it may depend on.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import event
from numpy.typing import NDArray

from dedup.core.errors import DedupError
from dedup.core.monitor import monitor

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_IMPORT = re.compile(r"^from (dedup[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_INSIDE_THE_PACKAGE = Path(__file__).parent / "__pycache__" / "kernels"


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL, so threads can share the work.

    Each kind of `np.zeros` or `np.full` in a kernel takes as long to compile as a small kernel, so callers make those.
    """
    if numba.config.DISABLE_JIT:
        raise DedupError("the inner loops use vector instructions and must be compiled; unset NUMBA_DISABLE_JIT")
    folder, callers_folder = cache_folder(), numba.config.CACHE_DIR
    # Numba reads this setting as it wraps a function. The caller's own functions must not see ours.
    numba.config.CACHE_DIR = str(folder / _digest_with_imports(function.__module__)[:16]) if folder else callers_folder
    try:
        # The wrapper through which C could call it is never used, and takes a twentieth of the time to compile.
        compiled = numba.njit(cache=bool(folder), nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        return cast(Function, compiled(function))
    finally:
        numba.config.CACHE_DIR = callers_folder


def helper(function: Function) -> Function:
    """Let kernels call a small function, which is compiled into each of them. It cannot create or return an array.

    That spares it all reference counting, which takes a fifth of the time to compile.
    """
    return cast(Function, extending.register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let kernels call code that is spelled in LLVM instructions. This is Numba's decorator, with a type."""
    return cast(Callable[..., Any], extending.intrinsic(function))


@cache
def cache_folder() -> Path | None:
    """Return the folder for machine code: `DEDUP_CACHE`, else the package's own, else the user's. It is writable."""
    chosen, users = os.environ.get("DEDUP_CACHE"), os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    defaults = [_INSIDE_THE_PACKAGE, Path(users, "dedup")] if os.path.isabs(users) else [_INSIDE_THE_PACKAGE]
    for folder in [Path(chosen).absolute()] if chosen else defaults:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _digest_with_imports(name: str) -> str:
    """Hash the source of a module together with every module of this package that it imports, directly or not."""
    module: Any = sys.modules[name]
    source = module.__loader__.get_data(module.__file__)  # which also reads a package that lies in a zip file
    imported = [
        submodule if (submodule := f"{parent}.{member}") in sys.modules else parent
        for parent, members in _OWN_IMPORT.findall(source.decode())
        for member in re.findall(r"\w+", members)
        if name != __name__  # what this module imports is for messages, and is compiled into nothing
    ]
    return hashlib.sha256(source + "".join(map(_digest_with_imports, imported)).encode()).hexdigest()


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Tells the user why a first run is slow."""

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function.__module__.startswith("dedup."):
            monitor().compiling(
                f"{function.__module__.removeprefix('dedup.')}.{function.__name__}",
                "Compiling steps that are new on this machine. Later runs have them ready."
                if cache_folder()
                else "No folder can hold the compiled steps. Set DEDUP_CACHE to keep them between runs.",
            )

    def on_end(self, ended: Any) -> None:
        """Nothing is said when a kernel is ready."""


event.register("numba:compile", _CompilationNotice())
