"""Words or characters as 64-bit hashes, with no Python object for any of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dedup.arrays.kernel import Array, helper, kernel
from dedup.arrays.ragged import Ragged
from dedup.arrays.simd import LANES, bytes_within, count_bits, folded_product, load_word, trailing_zeros
from dedup.text.fold import SPACE, fold

_LOW_SEED, _HIGH_SEED = 0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F
_MASKS = np.array([divmod((1 << 8 * count) - 1, 1 << 64)[::-1] for count in range(17)], np.uint64)
_WINDOW = 2048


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


def word_hashes(texts: Ragged) -> Ragged:
    """The same as `Words.of(texts).hashes()`, quicker."""
    return Ragged(*_hash_words(*fold(texts)))


def hash_strings(strings: list[str]) -> Array:
    """The hash that each string would have as a word."""
    return hash_rows(Ragged.of_texts(strings))


def hash_rows(encoded: Ragged) -> Array:
    padded = np.concatenate([encoded.values, np.zeros(16, np.uint8)])
    return _hash_spans(padded, np.repeat(encoded.offsets, 2)[1:-1])


@helper
def _changes(folded: Array, block: int, carry: Any) -> tuple[Any, Any]:
    """A bit wherever a word starts or has ended, and whether the block ends inside one."""
    inside = ~bytes_within(folded, block, SPACE, SPACE)
    return inside ^ (inside << np.uint64(1) | carry), inside >> np.uint64(63)


@helper
def _put_edges(changes: Any, block: int, edges: Array, found: Any) -> Any:
    position = found
    found += count_bits(changes)
    # Writing in fixed runs, surplus and all, avoids a mispredicted branch in every block.
    while changes:
        for step in range(24):
            edges[np.uint64(position + step)] = block + trailing_zeros(changes)
            changes &= changes - np.uint64(1)
        position += 24
    return found


@kernel
def _find_edges(folded: Array, end: int) -> Array:
    edges = np.empty(end + 2 * LANES, np.int64)
    carry, found = np.uint64(0), 0
    for block in range(0, end, LANES):
        changes, carry = _changes(folded, block, carry)
        found = _put_edges(changes, block, edges, found)
    return edges[:found]


@helper
def _hash_span(data: Array, start: Any, end: Any) -> Any:
    """One multiplication for each 16 bytes, the last zero-padded. No UTF-8 equals a seed, so no factor is zero."""
    state = np.uint64(0)
    while True:
        masks = _MASKS[np.uint64(min(end - start, 16))]
        low, high = load_word(data, start) & masks[0], load_word(data, start + 8) & masks[1]
        state = folded_product(low ^ np.uint64(_LOW_SEED), high ^ np.uint64(_HIGH_SEED) ^ state)
        start += 16
        if start >= end:
            return state


@kernel
def _hash_spans(data: Array, edges: Array) -> Array:
    hashes = np.empty(len(edges) // 2, np.uint64)
    for word in range(len(hashes)):
        hashes[word] = _hash_span(data, edges[2 * word], edges[2 * word + 1])
    return hashes


@kernel
def _hash_words(folded: Array, text_offsets: Array) -> tuple[Array, Array]:
    """Like hashing the spans of `_find_edges`, but the edges are used while they are still in the nearest cache."""
    end = text_offsets[-1]
    hashes, offsets = np.empty(end // 2 + 1, np.uint64), np.zeros(len(text_offsets), np.int64)
    edges = np.empty(_WINDOW + 2 * LANES, np.int64)
    carry, count, waiting, row = np.uint64(0), 0, 0, 1
    for window in range(0, end, _WINDOW):
        found = waiting
        for block in range(window, min(window + _WINDOW, end), LANES):
            changes, carry = _changes(folded, block, carry)
            found = _put_edges(changes, block, edges, found)
        window_hashes = hashes[count:]
        for word in range(found >> 1):
            window_hashes[word] = _hash_span(folded, edges[2 * word], edges[2 * word + 1])
        word = 0
        while row < len(offsets) and text_offsets[row] <= window + _WINDOW:
            while word < found >> 1 and edges[2 * word] < text_offsets[row]:
                word += 1
            offsets[row] = count + word
            row += 1
        count, waiting = count + (found >> 1), found & 1
        edges[0] = edges[found - waiting]  # the start of a word that the window cut
    return hashes[:count], offsets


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
                hashes[count] = _hash_span(folded, index, stop)
                count += 1
                index = stop
        offsets[row + 1] = count
    return hashes[:count], offsets
