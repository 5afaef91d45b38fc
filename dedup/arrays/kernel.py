"""The one way in which this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numpy.typing import NDArray

from dedup.arrays.cache import KernelCache
from dedup.monitor import monitor

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        compiled._cache = KernelCache(function)
    except RuntimeError:
        monitor().note("No folder can hold the compiled kernels. Set NUMBA_CACHE_DIR to keep them between runs.")
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A small function that kernels call and LLVM inlines."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", forceinline=True)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("dedup."):
            monitor().note("Compiling for this machine. This happens once; later runs start at once.")

    def on_end(self, ended: Any) -> None:
        """Numba requires both methods."""


event.register("numba:compile", _CompileNotice())
