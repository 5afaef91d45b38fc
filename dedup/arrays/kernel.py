"""The one way in which this package compiles a function.

Importing Numba takes as long as cleaning 100 MB, so only the run that compiles a kernel imports it. Later runs load
the stored machine code without it.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from dedup.arrays import cache
from dedup.arrays.machine_code import Kind, link

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_LAYOUT_FLAGS = 0x503  # NumPy's C_CONTIGUOUS, F_CONTIGUOUS, ALIGNED and WRITEABLE
_preparing = threading.RLock()


class Kernel:
    def __init__(self, function: Callable[..., Any], role: str) -> None:
        functools.update_wrapper(self, function)
        self.function, self.role = function, role
        self._variants: dict[tuple[Kind, ...], Callable[..., Any]] = {}
        cache.note_source(function)

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(_kind, arguments))
        return (self._variants.get(kinds) or self._prepare(kinds, arguments))(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def _prepare(self, kinds: tuple[Kind, ...], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        with _preparing:
            if kinds not in self._variants:
                code = cache.load(self.function, kinds)
                if code is None:
                    from dedup.arrays.compiler import compile_kernel

                    code = compile_kernel(self, arguments, cache.name_of(self.function, kinds))
                    cache.store(self.function, kinds, code)
                if code.is_linkable:
                    self._variants[kinds] = link(code, kinds)
                else:
                    from dedup.arrays.compiler import run_by_numba

                    self._variants[kinds] = run_by_numba(self)
            return self._variants[kinds]


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return cast(Function, Kernel(function, "kernel"))


def helper(function: Function) -> Function:
    """A small function that kernels call and LLVM inlines."""
    return cast(Function, Kernel(function, "helper"))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like Numba's `intrinsic`, but the function's first argument is the module `numba.types`."""
    return Kernel(function, "intrinsic")


def _kind(argument: Any) -> Kind:
    """Arguments of one kind share their machine code."""
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.num & _LAYOUT_FLAGS
    return np.uint64 if type(argument) is int and argument >> 63 > 0 else type(argument)
