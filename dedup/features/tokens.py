"""Hashes words or characters to 64 bits, without making a Python object for any of them."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from dedup.core.kernel import Array, helper, intrinsic, kernel
from dedup.core.ragged import Ragged
from dedup.core.simd import (
    VECTOR_BYTES,
    bytes_within,
    count_bits,
    folded_product,
    load_word,
    store_word,
    trailing_zeros,
)
from dedup.core.simd_vectors import Memory, Simd, simd_codegen
from dedup.features.normalizing import SPACE, fold

_LOW_SEED, _HIGH_SEED = 0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F
# Row n has two uint64 that keep the first n of 16 bytes.
_MASKS = np.array([divmod((1 << 8 * count) - 1, 1 << 64)[::-1] for count in range(17)], np.uint64)
_WINDOW = 8192
# Row b starts with the positions of the set bits of the byte b.
_PLACES = np.argsort(np.arange(256)[:, None] >> np.arange(8) & 1 == 0, kind="stable").astype(np.uint16)


class Words(NamedTuple):
    """The normalised words of some texts.

    Word i is `folded[edges[2 * i]:edges[2 * i + 1]]`. The words of text t are those from `offsets[t]` to before
    `offsets[t + 1]`.
    """

    folded: Array
    edges: Array
    offsets: Array

    @staticmethod
    def of(texts: Ragged, ignore_accents: bool = False) -> "Words":
        folded, text_offsets = fold(texts, ignore_accents)
        edges = _find_edges(folded, text_offsets[-1])
        return Words(folded, edges, np.searchsorted(edges, text_offsets) // 2)

    def word(self, index: int) -> str:
        return self.folded[self.edges[2 * index] : self.edges[2 * index + 1]].tobytes().decode()

    def hashes(self) -> Ragged:
        return Ragged(_hash_spans(self.folded, self.edges), self.offsets)


def word_hashes(texts: Ragged, ignore_accents: bool = False) -> Ragged:
    """Return the same as `Words.of(texts).hashes()`, more quickly, because it keeps no word's position."""
    return Ragged(*_hash_words(*fold(texts, ignore_accents)))


def character_hashes(texts: Ragged, ignore_accents: bool = False) -> Ragged:
    """Hash each character of each text's words, joined by single spaces."""
    return Ragged(*_hash_characters(*fold(texts, ignore_accents)))


def hash_strings(strings: list[str]) -> Array:
    """Return the hash that each string would have as a word."""
    return hash_rows(Ragged.of_texts(strings))


def hash_rows(encoded: Ragged) -> Array:
    """Return the hash that each row of bytes would have as a word."""
    padded = np.concatenate([encoded.values, np.zeros(16, np.uint8)])
    return _hash_spans(padded, np.repeat(encoded.offsets, 2)[1:-1])


@helper
def _changes(folded: Array, block: int, carry: Any) -> tuple[Any, Any]:
    """Return a bit for each of 64 bytes at which a word starts or has ended, and whether the last is in a word."""
    inside = ~bytes_within(folded, block, SPACE, SPACE)
    return inside ^ (inside << np.uint64(1) | carry), inside >> np.uint64(63)


@helper
def _put_edges(changes: Any, block: int, edges: Array, found: Any) -> Any:
    """Append the position of each set bit to `edges`, and return the new count. It may write 23 more values."""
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
    """Return the start and the end of each word in the first `end` bytes of folded text."""
    edges = np.empty(end + 2 * VECTOR_BYTES, np.int64)
    carry, found = np.uint64(0), 0
    for block in range(0, end, VECTOR_BYTES):
        changes, carry = _changes(folded, block, carry)
        found = _put_edges(changes, block, edges, found)
    return edges[:found]


@helper
def _hash_span(data: Array, start: Any, end: Any) -> Any:
    """Hash a span of bytes with one multiplication for each 16 of them, the last padded with zeros.

    No valid UTF-8 equals a seed, so no factor is zero.
    """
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
    """Hash each span `data[edges[2 * i]:edges[2 * i + 1]]`. At least 16 bytes must follow the last."""
    hashes = np.empty(len(edges) // 2, np.uint64)
    for word in range(len(hashes)):
        hashes[word] = _hash_span(data, edges[2 * word], edges[2 * word + 1])
    return hashes


@intrinsic
def _put_places(_: Any, bits: Any, base: Any, table: Any, places: Any, count: Any) -> Any:
    """Append `base` plus the position of each set bit, and up to 8 surplus values. Return the new count."""

    def body(bits: Simd, base: Simd, table: Memory, places: Memory, count: Simd) -> Simd:
        for shift in range(0, 64, 8):
            byte = bits >> shift & 0xFF
            places[count] = table.vector(byte * 8, 8) + base + shift
            count += byte.count_bits()
        return count

    return types.int64(types.uint64, types.uint16, table, places, types.int64), simd_codegen(body)


@intrinsic
def _hash_short_words(_: Any, folded: Any, starts: Any, first: Any, hashes: Any) -> Any:
    """Compute `_hash_span` for 8 words at once. Return a bit for each of 16 bytes or more, whose hash is wrong."""

    def body(folded: Memory, starts: Memory, first: Simd, hashes: Memory) -> Simd:
        words = Simd.joined([folded.vector(starts[first + word].resized(64), 16) for word in range(8)]).viewed(64)
        low, high = words.picked(range(0, 16, 2)), words.picked(range(1, 16, 2))
        low_spaces, high_spaces = (half.viewed(8).equals(SPACE).viewed(64) for half in (low, high))
        low &= (low_spaces - 1) & ~low_spaces
        high &= (high_spaces - 1) & ~high_spaces & low_spaces.equals(0)
        hashes[first] = (low ^ _LOW_SEED).folded_product(high ^ _HIGH_SEED)
        return (low_spaces | high_spaces).equals(0).flags()

    return types.uint8(folded, starts, types.int64, hashes), simd_codegen(body)


@helper
def _hash_word(folded: Array, start: Any) -> Any:
    end = start
    while not bytes_within(folded, end, SPACE, SPACE):
        end += VECTOR_BYTES
    return _hash_span(folded, start, end + trailing_zeros(bytes_within(folded, end, SPACE, SPACE)))


@kernel
def _hash_words(folded: Array, text_offsets: Array) -> tuple[Array, Array]:
    """Return the values and offsets of each folded text's word hashes.

    It finds and hashes the words of one window at a time, so that the work stays in the processor's nearest cache.
    """
    end = text_offsets[-1]
    hashes, offsets = np.empty(end // 2 + 8, np.uint64), np.empty(len(text_offsets), np.int64)
    starts, long_words = np.empty(_WINDOW // 2 + 16, np.uint16), np.empty(_WINDOW // 16 + 8, np.uint8)
    offsets[0] = 0  # the loop sets all the others, since even an empty text is folded to a space
    carry, count, row = np.uint64(0), 0, 1
    for window in range(0, end, _WINDOW):
        found = 0
        for block in range(window, min(window + _WINDOW, end), VECTOR_BYTES):
            inside = ~bytes_within(folded, block, SPACE, SPACE)
            firsts, carry = inside & ~(inside << np.uint64(1) | carry), inside >> np.uint64(63)
            while row < len(offsets) and text_offsets[row] <= block + VECTOR_BYTES:
                offsets[row] = count + found + count_bits(firsts << np.uint64(block + VECTOR_BYTES - text_offsets[row]))
                row += 1
            found = _put_places(firsts, block - window, _PLACES, starts, found)
        store_word(starts, found, 0)
        store_word(starts, found + 4, 0)
        text, window_hashes = folded[window:], hashes[count:]
        for first in range(0, found, 8):
            long_words[first >> 3] = _hash_short_words(text, starts, first, window_hashes)
        for first in range(0, found, 64):
            bits = load_word(long_words, first >> 3)
            if found - first < 64:
                bits &= (np.uint64(1) << np.uint64(found - first)) - np.uint64(1)
            while bits:
                word = first + trailing_zeros(bits)
                window_hashes[word] = _hash_word(text, np.int64(starts[word]))
                bits &= bits - np.uint64(1)
        count += found
    return hashes[:count], offsets


@kernel
def _hash_characters(folded: Array, text_offsets: Array) -> tuple[Array, Array]:
    """Return the values and offsets of each folded text's character hashes, with one space between its words."""
    hashes, offsets = np.empty(text_offsets[-1] + 1, np.uint64), np.zeros(len(text_offsets), np.int64)
    count = 0
    for row in range(len(text_offsets) - 1):
        index, end, previous = text_offsets[row], text_offsets[row + 1], SPACE
        while index < end:
            lead = folded[np.uint64(index)]
            if lead < 0x80:  # with a constant length, the hash is a single multiplication
                hashes[np.uint64(count)] = _hash_span(folded, index, index + 1)
                index += 1
            else:
                stop = index + 2 + (lead >= 0xE0) + (lead >= 0xF0)
                hashes[np.uint64(count)] = _hash_span(folded, index, stop)
                index = stop
            count += (lead != SPACE) | (previous != SPACE)
            previous = lead
        count -= count > offsets[row]  # the space that ends every text
        offsets[row + 1] = count
    return hashes[:count], offsets
