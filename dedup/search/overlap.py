"""How many shingles two documents share: a quick upper bound, and the exact count."""

import numpy as np

from dedup.arrays.hashing import slot_of, table_size
from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged
from dedup.arrays.simd import count_bits

PARITY_WORDS = 16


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
def overlap_bounds(a: Array, b: Array, sizes: Array, bits: Array) -> Array:
    bounds = np.empty(len(a), np.int64)
    for pair in range(len(a)):
        first, second = np.uint64(a[pair]), np.uint64(b[pair])
        differing = 0
        for word in range(PARITY_WORDS):
            differing += count_bits(bits[first, word] ^ bits[second, word])
        bounds[pair] = min(sizes[first], sizes[second], (sizes[first] + sizes[second] - differing) >> 1)
    return bounds


@kernel
def differing_bits(bits: Array, other: Array) -> Array:
    differing = np.zeros(len(bits), np.int64)
    for row in range(len(bits)):
        for word in range(PARITY_WORDS):
            differing[row] += count_bits(bits[row, word] ^ other[word])
    return differing


def overlaps(shingles: Ragged, a: Array, b: Array, needed: Array) -> Array:
    """The exact overlap of rows `a[i]` and `b[i]`, or -1 if it is less than `needed[i]`.

    Pairs with the same `a` should be neighbours, because they share a hash table.
    """
    return _count_shared(shingles.values, shingles.offsets, a, b, needed, shingles.sizes.max(initial=0))


@kernel
def _count_shared(values: Array, offsets: Array, a: Array, b: Array, needed: Array, longest: int) -> Array:
    shared = np.empty(len(a), np.int64)
    table = np.empty(table_size(longest), np.uint64)
    mask = np.uint64(0)
    for pair in range(len(a)):
        if pair == 0 or a[pair] != a[pair - 1]:
            size = table_size(offsets[a[pair] + 1] - offsets[a[pair]])
            mask = np.uint64(size - 1)
            for slot in range(size):
                table[slot] = 0
            for i in range(offsets[a[pair]], offsets[a[pair] + 1]):
                table[slot_of(table, mask, values[np.uint64(i)])] = values[np.uint64(i)]
        start, end = offsets[b[pair]], offsets[b[pair] + 1]
        possible = end - start
        while start < end and possible >= needed[pair]:
            for i in range(start, min(start + 32, end)):
                possible -= table[slot_of(table, mask, values[np.uint64(i)])] == 0
            start += 32
        shared[pair] = possible if possible >= needed[pair] else -1
    return shared


def score(measure: str, shared: Array, a_sizes: Array, b_sizes: Array) -> Array:
    """Jaccard similarity, or the containment of a in b. A blank document scores 0."""
    whole = a_sizes if measure == "containment" else a_sizes + b_sizes - shared
    scores: Array = shared / np.maximum(whole, 1)
    return scores


def least_overlap(share: float, sizes: Array) -> Array:
    """`share` of `sizes`, rounded up, but never too high because of floating-point error."""
    least: Array = np.maximum(1, np.ceil(share * (1 - 1e-12) * sizes)).astype(np.int64)
    return least
