"""Loads a compiled kernel and calls it, without Numba.

A kernel's entry point takes a block for its result, then each argument: an array as its Python object, a number as
itself. It returns 0, or else leaves Numba's record of the exception in the block's first word.
"""

import ctypes
import pickle
import struct
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from dedup.arrays import linker

Kind = Any  # the type of a number, or an array's dtype, dimensions and flags
# How to read a result: None, a number's struct format, an array's [dtype, dimensions, read-only], or a tuple of these.
Layout = Any

_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


class MachineCode(NamedTuple):
    entry: str = ""
    layout: Layout = None
    object_file: bytes = b""  # empty for a kernel that only Numba can call
    symbols: tuple[str, ...] = ()  # that it expects of the process

    @property
    def is_linkable(self) -> bool:
        """LLVM aborts if it cannot find a symbol, and the process that compiled may have had more than this one."""
        return bool(self.object_file) and all(hasattr(ctypes.pythonapi, name) for name in self.symbols)


def link(code: MachineCode, kinds: tuple[Kind, ...]) -> Callable[..., Any]:
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, *map(_c_type, kinds))
    entry, layout = prototype(linker.load(code.object_file, code.entry)), code.layout
    words = struct.Struct(f"={_word_formats(layout)}")
    new_block = ctypes.c_int64 * (words.size // 8 + 1)

    def call(*arguments: Any) -> Any:
        block = new_block()
        if entry(block, *arguments):
            raise _exception(block[0])
        return None if layout is None else _result(layout, iter(words.unpack_from(block)), {0: arguments})

    return call


def _c_type(kind: Kind) -> Any:
    if isinstance(kind, tuple):
        return ctypes.py_object
    return {"b": ctypes.c_bool, "f": ctypes.c_double}.get(np.dtype(kind).kind, ctypes.c_int64)


def _word_formats(layout: Layout) -> str:
    if isinstance(layout, tuple):
        return "".join(map(_word_formats, layout))
    return f"QQ{2 * layout[1]}q" if isinstance(layout, list) else layout or ""


def _result(layout: Layout, words: Iterator[Any], owners: dict[int, Any]) -> Any:
    """`owners` keep memory alive. An array without an allocation of its own is a view of an argument."""
    if isinstance(layout, tuple):
        return tuple(_result(part, words, owners) for part in layout)
    if not isinstance(layout, list):
        return layout and next(words)
    (dtype, dimensions, read_only), allocation, address = layout, next(words), next(words)
    if allocation not in owners:
        owners[allocation] = _Allocation(allocation)
    shape = tuple(next(words) for _ in range(dimensions))
    strides = tuple(next(words) for _ in range(dimensions))
    interface = {"version": 3, "typestr": dtype, "data": (address, read_only), "shape": shape, "strides": strides}
    return np.asarray(_View(interface, owners[allocation]))


class _Allocation:
    def __init__(self, address: int) -> None:
        self._address, self._free = address, _free  # the module's names may be gone at exit

    def __del__(self) -> None:
        self._free(self._address)


class _View:
    def __init__(self, interface: dict[str, Any], owner: Any) -> None:
        self.__array_interface__, self._owner = interface, owner


def _exception(record: int) -> Exception:
    pickled, size = struct.unpack("Pi", ctypes.string_at(record, struct.calcsize("Pi")))
    kind, arguments, _ = pickle.loads(ctypes.string_at(pickled, size))
    error: Exception = kind(*(arguments or ()))
    return error
