"""MinHash signatures. They equal datasketch's `affine32` scheme on the low 32 bits of each shingle hash."""

from typing import Any

import numpy as np
from llvmlite import ir

from dedup.arrays.kernel import Array, helper, intrinsic, kernel
from dedup.arrays.ragged import Ragged
from dedup.arrays.simd import address_of, splat
from dedup.lsh.family import Family

EMPTY = 0xFFFFFFFF
_BLOCK = 32  # permutations whose multipliers, addends and minima stay in registers
_IN_CACHE = 4096  # shingles


class MinHash(Family):
    """Two sets agree in one value of their signatures with a probability equal to their Jaccard similarity."""

    def __init__(self, length: int, seed: int) -> None:
        # RandomState's stream is frozen, so a seed means the same permutations in every NumPy release.
        generator = np.random.RandomState(seed)
        multipliers = generator.randint(0, 1 << 31, length, dtype=np.uint32) * np.uint32(2) + np.uint32(1)
        addends = generator.randint(0, 1 << 32, length, dtype=np.uint32)
        padded = np.zeros((2, length + -length % _BLOCK), np.uint32)
        padded[:, :length] = multipliers, addends
        self._length, self._permutations = length, padded.reshape(2, -1, _BLOCK).swapaxes(0, 1).ravel()

    def signatures(self, points: Ragged) -> Array:
        signatures = np.full((len(points), len(self._permutations) // 2), EMPTY, np.uint32)
        _minimise(points.values, points.offsets, self._permutations, signatures)
        return np.ascontiguousarray(signatures[:, : self._length])

    def scores(self, points: Ragged, a: Array, b: Array) -> Array:
        """For a few pairs. A search has bounds that let it skip most of this work."""
        shared = np.array([np.isin(points[x], points[y]).sum() for x, y in zip(a, b, strict=True)])
        scores: Array = shared / np.maximum(1, points.sizes[a] + points.sizes[b] - shared)
        return scores

    def distance(self, score: float) -> float:
        return 1 - score

    def collision(self, distance: float) -> float:
        return max(0.0, 1 - distance)


@helper
def _mix32(shingle: Any) -> Any:
    """MurmurHash3's 32-bit finaliser. The casts undo Numba's widening to 64 bits."""
    value = np.uint32(shingle)
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.uint32(value ^ (value >> np.uint32(16)))


@intrinsic
def _minimise_block(types: Any, mixed: Any, count: Any, permutations: Any, first: Any, minima: Any, place: Any) -> Any:
    """Lower _BLOCK minima by `count` shingles, rounded up to 4. Left to itself, LLVM uses half of a wide register."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        from numba.core import cgutils

        def vector_at(array_type: Any, array: Any, index: Any) -> Any:
            return address_of(context, builder, array_type, array, index, ir.VectorType(ir.IntType(32), _BLOCK))

        def lower(left: Any, right: Any) -> Any:
            return builder.select(builder.icmp_unsigned("<", left, right), left, right)

        number, target = args[1].type, vector_at(minima, args[4], args[5])
        multipliers, addends = (
            builder.load(vector_at(permutations, args[2], builder.add(args[3], number(start))), align=4)
            for start in (0, _BLOCK)
        )
        least = cgutils.alloca_once_value(builder, builder.load(target, align=4))
        with cgutils.for_range_slice(builder, number(0), args[1], number(4)) as (i, _):
            shingles = (
                address_of(context, builder, mixed, args[0], builder.add(i, number(step)), ir.IntType(32))
                for step in range(4)
            )
            a, b, c, d = (
                builder.add(builder.mul(multipliers, splat(builder, builder.load(shingle), _BLOCK)), addends)
                for shingle in shingles
            )
            builder.store(lower(builder.load(least), lower(lower(a, b), lower(c, d))), least)
        builder.store(builder.load(least), target, align=4)

    return types.void(mixed, types.int64, permutations, types.int64, minima, types.int64), generate


@kernel
def _minimise(values: Array, offsets: Array, permutations: Array, signatures: Array) -> None:
    mixed, width = np.empty(_IN_CACHE + 4, np.uint32), signatures.shape[1]
    for row in range(len(offsets) - 1):
        for start in range(offsets[row], offsets[row + 1], _IN_CACHE):
            count = min(_IN_CACHE, offsets[row + 1] - start)
            for i in range(count):
                mixed[i] = _mix32(values[np.uint64(start + i)])
            for i in range(3):  # repeating a shingle changes no minimum
                mixed[count + i] = mixed[0]
            for first in range(0, width, _BLOCK):
                _minimise_block(mixed, count, permutations, 2 * first, signatures, row * width + first)
