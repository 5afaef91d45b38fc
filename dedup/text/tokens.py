"""Words or characters as 64-bit hashes, with no Python object for any of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dedup.arrays.hashing import mix64
from dedup.arrays.kernel import Array, helper, kernel
from dedup.arrays.ragged import Ragged
from dedup.arrays.simd import LANES, bytes_within, count_bits, load_word, trailing_zeros
from dedup.text.fold import SPACE, fold

_SEED = 0x9E3779B97F4A7C15
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


@dataclass(frozen=True)
class Words:
    """Word i is `folded[edges[2 * i]:edges[2 * i + 1]]`. `offsets` says which words belong to which text."""

    folded: Array
    edges: Array
    offsets: Array

    @staticmethod
    def of(texts: Ragged) -> "Words":
        folded, text_offsets = fold(texts)
        edges = _find_edges(folded, text_offsets[-1])
        return Words(folded, edges, np.searchsorted(edges, text_offsets) // 2)

    def word(self, index: int) -> str:
        return self.folded[self.edges[2 * index] : self.edges[2 * index + 1]].tobytes().decode()

    def hashes(self) -> Ragged:
        return Ragged(_hash_spans(self.folded, self.edges), self.offsets)

    def character_hashes(self) -> Ragged:
        """The characters of each text's words, joined by single spaces."""
        return Ragged(*_hash_characters(self.folded, self.edges, self.offsets))


def hash_strings(strings: list[str]) -> Array:
    """The hash that each string would have as a word."""
    encoded = Ragged.of_texts(strings)
    padded = np.concatenate([encoded.values, np.zeros(16, np.uint8)])
    return _hash_spans(padded, np.repeat(encoded.offsets, 2)[1:-1])


@kernel
def _find_edges(folded: Array, end: int) -> Array:
    changes = np.empty((end + LANES - 1) // LANES, np.uint64)
    carry, total = np.uint64(0), 0
    for block in range(len(changes)):
        inside = ~bytes_within(folded, block * LANES, SPACE, SPACE)
        changes[block] = inside ^ (inside << np.uint64(1) | carry)
        carry = inside >> np.uint64(63)
        total += count_bits(changes[block])

    edges = np.empty(total + LANES, np.int64)
    found = 0
    for block in range(len(changes)):
        bits, position = changes[block], found
        found += count_bits(bits)
        # Writing in fixed runs, surplus and all, avoids a mispredicted branch in every block.
        while bits:
            for step in range(32):
                edges[np.uint64(position + step)] = block * LANES + trailing_zeros(bits)
                bits &= bits - np.uint64(1)
            position += 32
    return edges[:total]


@helper
def _chunk(data: Array, start: int, end: int) -> Any:
    return load_word(data, start) & _LOW_BYTES[np.uint64(max(0, min(end - start, 8)))]


@kernel
def _hash_spans(data: Array, edges: Array) -> Array:
    """Mix in each 8 bytes of a span, zero-padded to at least 16 so that nearly all words take one path."""
    hashes = np.empty(len(edges) // 2, np.uint64)
    for word in range(len(hashes)):
        start, end = edges[2 * word], edges[2 * word + 1]
        state = mix64(np.uint64(_SEED) + _chunk(data, start, end))
        state = mix64(state + _chunk(data, start + 8, end))
        start += 16
        while start < end:
            state = mix64(state + _chunk(data, start, end))
            start += 8
        hashes[word] = state
    return hashes


@kernel
def _hash_characters(folded: Array, edges: Array, word_offsets: Array) -> tuple[Array, Array]:
    hashes = np.empty(edges[-1] if len(edges) else 0, np.uint64)
    offsets = np.zeros(len(word_offsets), np.int64)
    count = 0
    for row in range(len(word_offsets) - 1):
        for word in range(word_offsets[row], word_offsets[row + 1]):
            # Every word but the last takes the space that follows it.
            index, end = edges[2 * word], edges[2 * word + 1] + (word + 1 < word_offsets[row + 1])
            while index < end:
                lead = folded[index]
                stop = index + 1 + (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0)
                hashes[count] = mix64(mix64(np.uint64(_SEED) + _chunk(folded, index, stop)))
                count += 1
                index = stop
        offsets[row + 1] = count
    return hashes[:count], offsets
