"""How many shingles two documents share: a quick upper bound, and the exact count."""

from typing import Any

import numpy as np

from dedup.arrays.hashing import slot_of, table_size
from dedup.arrays.kernel import Array, helper, intrinsic, kernel
from dedup.arrays.lanes import Lanes, Memory, in_lanes
from dedup.arrays.ragged import Ragged
from dedup.arrays.simd import copy_bytes, count_bits

PARITY_WORDS = 16
_SAFE = 1 - 1e-12  # keeps rounding from raising a limit
_STRIDE = 8
_JUMP, _REACH = 8, 64  # shingles: past a small edit, and how far to look for the same place in the other text


def parities(shingles: Ragged) -> Array:
    """1024 bits a document, one flipped by each shingle. Two sets differ in at least as many shingles as bits."""
    bits = np.zeros((len(shingles), PARITY_WORDS), np.uint64)
    _flip_bits(shingles.values, shingles.offsets, bits)
    return bits


@kernel
def _flip_bits(values: Array, offsets: Array, bits: Array) -> None:
    for row in range(len(bits)):
        for i in range(offsets[row], offsets[row + 1]):
            bit = values[np.uint64(i)] >> np.uint64(54)
            bits[row, bit >> np.uint64(6)] ^= np.uint64(1) << (bit & np.uint64(63))


@kernel
def hopeful_pairs(a: Array, b: Array, sizes: Array, bits: Array, share_of_a: float, share_of_b: float) -> Array:
    """The positions of the pairs whose overlap may reach these shares of their sizes, added up."""
    hopeful, count = np.empty(len(a), np.int64), 0
    for pair in range(len(a)):
        first, second = np.uint64(a[pair]), np.uint64(b[pair])
        differing = 0
        for word in range(PARITY_WORDS):
            differing += count_bits(bits[first, word] ^ bits[second, word])
        bound = min(sizes[first], sizes[second], (sizes[first] + sizes[second] - differing) >> 1)
        hopeful[np.uint64(count)] = pair
        count += (bound > 0) & (bound >= _SAFE * (share_of_a * sizes[first] + share_of_b * sizes[second]))
    return hopeful[:count]


@kernel
def differing_bits(bits: Array, other: Array) -> Array:
    differing = np.zeros(len(bits), np.int64)
    for row in range(len(bits)):
        for word in range(PARITY_WORDS):
            differing[row] += count_bits(bits[row, word] ^ other[word])
    return differing


def overlaps(values: Array, starts: Array, sizes: Array, a: Array, b: Array, needed: Array) -> Array:
    """The exact overlap of rows `a[i]` and `b[i]`, or -1 if it is less than `needed[i]`.

    Pairs with the same `a` should be neighbours, because they share a hash table.
    """
    longest = sizes[a].max(initial=0)
    table, unmatched = np.empty(table_size(longest), np.uint64), np.empty((2, longest // 2 + _REACH), np.uint64)
    return _count_shared(values, starts, sizes, a, b, needed, table, unmatched)


@kernel
def _count_shared(
    values: Array, starts: Array, sizes: Array, a: Array, b: Array, needed: Array, table: Array, unmatched: Array
) -> Array:
    shared = np.empty(len(a), np.int64)
    hashed, mask, left_of_a, left_of_b = -1, np.uint64(0), unmatched[0], unmatched[1]
    for pair in range(len(a)):
        first, second = values[starts[a[pair]] :][: sizes[a[pair]]], values[starts[b[pair]] :][: sizes[b[pair]]]
        aligned = _align(first, second, left_of_a, left_of_b) if hashed != a[pair] else -1
        if aligned >= 0:
            hashed, mask = -1, _fill(table, left_of_a[: len(first) - aligned])
            count = aligned + _look_up(table, mask, left_of_b[: len(second) - aligned], needed[pair] - aligned)
        else:
            if hashed != a[pair]:
                hashed, mask = a[pair], _fill(table, first)
            count = _look_up(table, mask, second, needed[pair])
        shared[pair] = count if count >= needed[pair] else -1
    return shared


@helper
def _align(first: Array, second: Array, left_of_first: Array, left_of_second: Array) -> int:
    """Count the shingles that come in the same order, and set the others aside. -1 if those are too many.

    Near-duplicates mostly run in step, and comparing neighbours is several times as quick as hashing them.
    """
    i = j = aligned = 0
    room = min(len(left_of_first), len(first) // 2 + _REACH)
    while True:
        run, most = 0, min(len(first) - i, len(second) - j)
        while run + _STRIDE <= most and _are_equal(first, i + run, second, j + run):
            run += _STRIDE
        while run < most and first[np.uint64(i + run)] == second[np.uint64(j + run)]:
            run += 1
        i, j, aligned = i + run, j + run, aligned + run
        if run == most:
            skip_first, skip_second = len(first) - i, len(second) - j
        else:
            skip_first, skip_second = _way_back(first, i, second, j)
        if max(i + skip_first, j + skip_second) - aligned > (room if run == most else min(room, aligned + 4 * _REACH)):
            return -1
        copy_bytes(first, i, left_of_first, i - aligned, 8 * skip_first)
        copy_bytes(second, j, left_of_second, j - aligned, 8 * skip_second)
        i, j = i + skip_first, j + skip_second
        if run == most:
            return aligned


@intrinsic
def _are_equal(types: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """For _STRIDE shingles of each."""

    def body(first: Memory, i: Lanes, second: Memory, j: Lanes) -> Lanes:
        return (first.vector(i, _STRIDE) ^ second.vector(j, _STRIDE)).flags().equals(0)

    return types.uint8(first, types.int64, second, types.int64), in_lanes(body)


@helper
def _way_back(first: Array, i: int, second: Array, j: int) -> tuple[int, int]:
    """How far to skip in each to be in step again. A miss costs only time."""
    jump = min(_JUMP, len(first) - i)
    if i + jump < len(first):
        for skip in range(min(_REACH, len(second) - j)):
            if second[np.uint64(j + skip)] == first[np.uint64(i + jump)]:
                return jump, skip
    if j + _JUMP < len(second):
        for skip in range(min(_REACH, len(first) - i)):
            if first[np.uint64(i + skip)] == second[np.uint64(j + _JUMP)]:
                return skip, _JUMP
    return jump, min(_JUMP, len(second) - j)


@helper
def _fill(table: Array, shingles: Array) -> Any:
    size = table_size(len(shingles))
    mask = np.uint64(size - 1)
    for slot in range(size):
        table[slot] = 0
    for i in range(len(shingles)):
        table[slot_of(table, mask, shingles[i])] = shingles[i]
    return mask


@helper
def _look_up(table: Array, mask: Any, shingles: Array, needed: int) -> int:
    """How many are in the table, or any number under `needed` as soon as that is out of reach."""
    possible, start = len(shingles), 0
    while start < len(shingles) and possible >= needed:
        for i in range(start, min(start + 32, len(shingles))):
            possible -= table[slot_of(table, mask, shingles[np.uint64(i)])] == 0
        start += 32
    return possible


def score(measure: str, shared: Array, a_sizes: Array, b_sizes: Array) -> Array:
    """Jaccard similarity, or the containment of a in b. A blank document scores 0."""
    whole = a_sizes if measure == "containment" else a_sizes + b_sizes - shared
    scores: Array = shared / np.maximum(whole, 1)
    return scores


def least_overlap(share: float, sizes: Array) -> Array:
    """`share` of `sizes`, rounded up, but never too high because of floating-point error."""
    least: Array = np.maximum(1, np.ceil(share * _SAFE * sizes)).astype(np.int64)
    return least
