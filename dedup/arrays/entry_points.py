"""LLVM code that stands between Python and a compiled kernel. `machine_code` describes how it is called."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from dedup.arrays.machine_code import Layout

_WORD, _POINTER = ir.IntType(64), ir.IntType(8).as_pointer()
# Where NumPy's array object keeps its data, shape and strides, in words after Python's own header.
_DATA, _SHAPE, _STRIDES = 0, 2, 3
# Numba's header of an allocation: references, two words of destructor, data and size.
_HEADER_WORDS = 5
_ALIGNMENT = 64


class UnsupportedTypeError(Exception):
    """Only numbers and arrays of numbers go in, and those or tuples of them come out."""


def entry_module(compiled: Any, name: str) -> tuple[Any, Layout]:
    context, signature = compiled.target_context, compiled.signature
    layout = _layout(signature.return_type)
    module = context.create_module("entry")
    _define_allocator(module)
    entry_type = ir.FunctionType(ir.IntType(32), [_WORD.as_pointer(), *map(_passed_as, signature.args)])
    entry = ir.Function(module, entry_type, name)
    builder, (block, *passed) = ir.IRBuilder(entry.append_basic_block()), entry.args
    arguments = [_argument(context, builder, *pair) for pair in zip(signature.args, passed, strict=True)]
    status, result = context.call_conv.call_function(
        builder, context.declare_function(module, compiled.fndesc), signature.return_type, signature.args, arguments
    )
    with builder.if_then(status.is_error):
        builder.store(builder.ptrtoint(status.excinfoptr, _WORD), block)
        builder.ret(ir.IntType(32)(1))
    for place, word in enumerate(_words(context, builder, signature.return_type, result)):
        builder.store(word, builder.gep(block, [_WORD(place)]))
    builder.ret(ir.IntType(32)(0))
    return module, layout


def _widened(number: Any) -> Any:
    if isinstance(number, types.Boolean):
        return types.boolean
    if isinstance(number, types.Integer):
        return types.int64 if number.signed else types.uint64
    if isinstance(number, types.Float):
        return types.float64
    raise UnsupportedTypeError(number)


def _passed_as(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        _widened(kind.dtype)
        return _WORD.as_pointer()
    return {types.boolean: ir.IntType(8), types.float64: ir.DoubleType()}.get(_widened(kind), _WORD)


def _argument(context: Any, builder: Any, kind: Any, passed: Any) -> Any:
    if isinstance(kind, types.Boolean):
        return builder.trunc(passed, ir.IntType(1))
    if not isinstance(kind, types.Array):
        return context.cast(builder, passed, _widened(kind), kind)

    def field(place: int, pointee: Any) -> Any:
        word = builder.load(builder.gep(passed, [_WORD(object.__basicsize__ // 8 + place)]))
        return builder.inttoptr(word, pointee.as_pointer())

    shape, strides = (
        [builder.load(builder.gep(field(place, _WORD), [_WORD(axis)])) for axis in range(kind.ndim)]
        for place in (_SHAPE, _STRIDES)
    )
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    itemsize = _WORD(context.get_abi_sizeof(item))
    context.populate_array(
        array, data=field(_DATA, item), shape=shape, strides=strides, itemsize=itemsize, meminfo=None
    )
    return array._getvalue()


def _layout(kind: Any) -> Layout:
    if kind == types.none:
        return None
    if isinstance(kind, types.BaseAnonymousTuple):
        return tuple(map(_layout, kind))
    if isinstance(kind, types.Array):
        _widened(kind.dtype)
        return [np.dtype(as_dtype(kind.dtype)).str, kind.ndim, not kind.mutable]
    return {types.boolean: "?7x", types.int64: "q", types.uint64: "Q", types.float64: "d"}[_widened(kind)]


def _words(context: Any, builder: Any, kind: Any, value: Any) -> Iterator[Any]:
    if isinstance(kind, types.BaseAnonymousTuple):
        for part_kind, part in zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True):
            yield from _words(context, builder, part_kind, part)
    elif isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        yield from (builder.ptrtoint(pointer, _WORD) for pointer in (array.meminfo, array.data))
        for extents in (array.shape, array.strides):
            yield from cgutils.unpack_tuple(builder, extents, kind.ndim)
    elif isinstance(kind, types.Boolean):
        yield builder.zext(value, _WORD)
    elif kind != types.none:
        yield builder.bitcast(context.cast(builder, value, kind, _widened(kind)), _WORD)


def _define_allocator(module: Any) -> None:
    """The two functions of Numba's runtime that arrays need. One block holds the header and the data."""
    malloc = ir.Function(module, ir.FunctionType(_POINTER, [_WORD]), "PyMem_RawMalloc")
    allocate = ir.Function(module, ir.FunctionType(_POINTER, [_WORD, ir.IntType(32)]), "NRT_MemInfo_alloc_aligned")
    builder, size = ir.IRBuilder(allocate.append_basic_block()), allocate.args[0]
    surplus = _WORD(8 * _HEADER_WORDS + _ALIGNMENT)
    block = builder.call(malloc, [builder.add(size, surplus)])
    with builder.if_then(cgutils.is_not_null(builder, block)):
        data = builder.and_(builder.add(builder.ptrtoint(block, _WORD), surplus), _WORD(-_ALIGNMENT))
        for place, word in enumerate([_WORD(1), _WORD(0), _WORD(0), data, size]):
            builder.store(word, builder.gep(builder.bitcast(block, _WORD.as_pointer()), [_WORD(place)]))
    builder.ret(block)

    releasing = ir.FunctionType(ir.VoidType(), [_POINTER])
    release = ir.Function(module, releasing, "NRT_MemInfo_call_dtor")
    builder = ir.IRBuilder(release.append_basic_block())
    builder.call(ir.Function(module, releasing, "PyMem_RawFree"), release.args)
    builder.ret_void()
