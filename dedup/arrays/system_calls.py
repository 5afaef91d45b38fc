"""File operations for kernels, so that thousands of them need the GIL only once. Each returns a count, or -1."""

from typing import Any

from llvmlite import ir

from dedup.arrays.kernel import intrinsic
from dedup.arrays.simd import address_of

_WORD = ir.IntType(64)


def _call(builder: Any, name: str, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(_WORD, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


@intrinsic
def read_at(types: Any, descriptor: Any, position: Any, target: Any, target_index: Any, count: Any) -> Any:
    """POSIX's `pread`: `count` bytes into an array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = address_of(context, builder, target, args[2], args[3], ir.IntType(8))
        return _call(builder, "pread", [args[0], address, args[4], args[1]])

    return types.int64(types.int32, types.int64, target, types.int64, types.int64), generate


@intrinsic
def send(types: Any, target: Any, source: Any, positions: Any, index: Any, count: Any) -> Any:
    """Linux's `sendfile`: `count` bytes from `positions[index]`, which it moves on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        position = address_of(context, builder, positions, args[2], args[3], _WORD)
        return _call(builder, "sendfile", [args[0], args[1], position, args[4]])

    return types.int64(types.int32, types.int32, positions, types.int64, types.int64), generate
