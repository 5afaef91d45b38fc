"""MinHash signatures. They equal datasketch's `affine32` scheme on the low 32 bits of each shingle hash."""

from typing import Any

import numpy as np

from dedup.arrays.kernel import Array, helper, kernel
from dedup.arrays.ragged import Ragged
from dedup.lsh.family import Family

EMPTY = 0xFFFFFFFF
_LONG, _IN_CACHE = 512, 4096  # shingles


class MinHash(Family):
    """Two sets agree in one value of their signatures with a probability equal to their Jaccard similarity."""

    def __init__(self, length: int, seed: int) -> None:
        # RandomState's stream is frozen, so a seed means the same permutations in every NumPy release.
        generator = np.random.RandomState(seed)
        self._multipliers = generator.randint(0, 1 << 31, length, dtype=np.uint32) * np.uint32(2) + np.uint32(1)
        self._addends = generator.randint(0, 1 << 32, length, dtype=np.uint32)

    def signatures(self, points: Ragged) -> Array:
        signatures = np.full((len(points), len(self._addends)), EMPTY, np.uint32)
        _minimise(points.values, points.offsets, self._multipliers, self._addends, signatures)
        return signatures

    def scores(self, points: Ragged, a: Array, b: Array) -> Array:
        """For a few pairs. A search has bounds that let it skip most of this work."""
        shared = np.array([np.isin(points[x], points[y]).sum() for x, y in zip(a, b, strict=True)])
        scores: Array = shared / np.maximum(1, points.sizes[a] + points.sizes[b] - shared)
        return scores

    def distance(self, score: float) -> float:
        return 1 - score

    def collision(self, distance: float) -> float:
        return 1 - distance


@helper
def _mix32(shingle: Any) -> Any:
    """MurmurHash3's 32-bit finaliser. The casts undo Numba's widening to 64 bits."""
    value = np.uint32(shingle)
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    value = np.uint32(np.uint32(value ^ (value >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.uint32(value ^ (value >> np.uint32(16)))


@helper
def _least(multiplier: Any, addend: Any, first: Any, second: Any) -> Any:
    return min(np.uint32(multiplier * first + addend), np.uint32(multiplier * second + addend))


@helper
def _minimise_long(mixed: Array, multipliers: Array, addends: Array, signature: Array) -> None:
    """With the shingles in the inner loop, the minima of four permutations stay in registers."""
    for start in range(0, len(mixed), _IN_CACHE):
        part = mixed[start : start + _IN_CACHE]
        for step in range(0, len(signature), 4):
            place = min(step, len(signature) - 4)
            a, b, least = multipliers[place:], addends[place:], signature[place:]
            m0, m1, m2, m3 = least[0], least[1], least[2], least[3]
            for i in range(len(part)):
                m0, m1 = min(m0, np.uint32(a[0] * part[i] + b[0])), min(m1, np.uint32(a[1] * part[i] + b[1]))
                m2, m3 = min(m2, np.uint32(a[2] * part[i] + b[2])), min(m3, np.uint32(a[3] * part[i] + b[3]))
            least[0], least[1], least[2], least[3] = m0, m1, m2, m3


@kernel
def _minimise(values: Array, offsets: Array, multipliers: Array, addends: Array, signatures: Array) -> None:
    mixed = np.empty(len(values), np.uint32)
    for i in range(len(values)):
        mixed[i] = _mix32(values[i])
    for row in range(len(offsets) - 1):
        signature, last = signatures[row], offsets[row + 1] - 1
        if last - offsets[row] >= _LONG and len(signature) >= 4:
            _minimise_long(mixed[offsets[row] : offsets[row + 1]], multipliers, addends, signature)
            continue
        # Eight shingles a pass keep the vector units busy. Repeating the last one changes no minimum.
        for i in range(offsets[row], offsets[row + 1], 8):
            s0, s1, s2 = mixed[i], mixed[min(i + 1, last)], mixed[min(i + 2, last)]
            s3, s4, s5 = mixed[min(i + 3, last)], mixed[min(i + 4, last)], mixed[min(i + 5, last)]
            s6, s7 = mixed[min(i + 6, last)], mixed[min(i + 7, last)]
            for place in range(len(signature)):
                a, b = multipliers[place], addends[place]
                early = min(_least(a, b, s0, s1), _least(a, b, s2, s3))
                late = min(_least(a, b, s4, s5), _least(a, b, s6, s7))
                signature[place] = min(signature[place], min(early, late))
