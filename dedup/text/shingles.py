"""Shingles as 64-bit hashes. These hashes are part of the index format."""

import numpy as np

from dedup.arrays.hashing import table_size
from dedup.arrays.kernel import Array, helper, kernel
from dedup.arrays.ragged import Ragged, offsets_of
from dedup.settings import Shingling
from dedup.text import rules
from dedup.text.ignoring import without
from dedup.text.stems import stemmer
from dedup.text.tokens import Words, hash_strings, word_hashes

_BASE = 0xD6E8FEB86659FD93


def tokens(texts: Ragged, shingling: Shingling) -> Ragged:
    """The hashes of each text's words, stems or characters. A text without words has its visible characters as one."""
    if shingling.unit == "char":
        hashes = Words.of(texts).character_hashes()
    else:
        hashes = stemmer(shingling.stem).hashes(Words.of(texts)) if shingling.stem else word_hashes(texts)
    sizes = hashes.sizes
    wordless = np.flatnonzero((sizes == 0) & (texts.sizes > 0)).tolist()
    visible = {row: characters for row in wordless if (characters := rules.visible_characters(texts.text(row)))}
    if not visible:
        return hashes
    rows = list(visible)
    sizes[rows] = 1
    return Ragged(np.insert(hashes.values, hashes.offsets[rows], hash_strings([*visible.values()])), offsets_of(sizes))


def runs(token_hashes: Ragged, length: int) -> Ragged:
    """The hash of every run of `length` tokens, in text order. A shorter text has one run. No hash is zero."""
    return Ragged(*_hash_runs(token_hashes.values, token_hashes.offsets, length, np.uint64(pow(_BASE, length, 2**64))))


def distinct(hashes: Ragged) -> Ragged:
    """Each row without repeats, in order of first appearance. Nothing later needs them sorted."""
    return Ragged(*_drop_repeats(hashes.values, hashes.offsets, hashes.sizes.max(initial=0)))


def shingle_sequences(texts: Ragged, shingling: Shingling) -> Ragged:
    sequences = runs(tokens(texts, shingling), shingling.length)
    return without(sequences, shingling.ignored) if shingling.ignored else sequences


def shingle_sets(texts: Ragged, shingling: Shingling) -> Ragged:
    return distinct(shingle_sequences(texts, shingling))


@kernel
def _hash_runs(values: Array, offsets: Array, length: int, leaving_weight: np.uint64) -> tuple[Array, Array]:
    hashes = np.empty(len(values), np.uint64)
    run_offsets = np.zeros(len(offsets), np.int64)
    for row in range(len(offsets) - 1):
        row_tokens, row_hashes = values[offsets[row] : offsets[row + 1]], hashes[run_offsets[row] :]
        width = min(length, len(row_tokens))
        run_offsets[row + 1] = run_offsets[row] + (len(row_tokens) - width + 1 if width else 0)
        if width:
            polynomial = np.uint64(0)
            for i in range(width):
                polynomial = polynomial * np.uint64(_BASE) + row_tokens[i]
            row_hashes[0] = _finish(polynomial)
            entering = row_tokens[width:]
            for i in range(len(entering)):
                polynomial = polynomial * np.uint64(_BASE) + (entering[i] - row_tokens[i] * leaving_weight)
                row_hashes[i + 1] = _finish(polynomial)
    return hashes[: run_offsets[-1]], run_offsets


@helper
def _finish(polynomial: np.uint64) -> np.uint64:
    """A bijection that mixes the low bits as well as the high ones."""
    mixed = (polynomial ^ polynomial >> np.uint64(32)) * np.uint64(_BASE)
    return max(mixed ^ mixed >> np.uint64(32), np.uint64(1))


@kernel
def _drop_repeats(values: Array, offsets: Array, longest: int) -> tuple[Array, Array]:
    kept = np.empty(len(values), np.uint64)
    kept_offsets = np.zeros(len(offsets), np.int64)
    # A slot holds one more than a position in `kept`. Those of earlier rows count as empty, so none is ever cleared.
    table = np.zeros(table_size(longest), np.uint32)
    count = np.uint64(0)
    for row in range(len(offsets) - 1):
        mask, first = np.uint64(table_size(offsets[row + 1] - offsets[row]) - 1), count
        for value in values[offsets[row] : offsets[row + 1]]:
            slot = value & mask
            while table[slot] > first and kept[table[slot] - np.uint64(1)] != value:
                slot = (slot + np.uint64(1)) & mask
            if table[slot] <= first:
                kept[count] = value
                count += np.uint64(1)
                table[slot] = count
        kept_offsets[row + 1] = count
    return kept[: kept_offsets[-1]], kept_offsets
