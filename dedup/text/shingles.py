"""Shingles as 64-bit hashes. These hashes are part of the index format."""

import numpy as np

from dedup.arrays.hashing import mix64, slot_of, table_size
from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged, offsets_of
from dedup.settings import Shingling
from dedup.text import rules
from dedup.text.stems import stemmer
from dedup.text.tokens import Words, hash_strings

_BASE = 0xD6E8FEB86659FD93


def tokens(texts: Ragged, shingling: Shingling) -> Ragged:
    """The hashes of each text's words, stems or characters. A text without words has its visible characters as one."""
    words = Words.of(texts)
    if shingling.unit == "char":
        hashes = words.character_hashes()
    else:
        hashes = stemmer(shingling.stem).hashes(words) if shingling.stem else words.hashes()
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
    return Ragged(*_hash_runs(token_hashes.values, token_hashes.offsets, length))


def distinct(hashes: Ragged) -> Ragged:
    """Each row without repeats, in order of first appearance. Nothing later needs them sorted."""
    return Ragged(*_drop_repeats(hashes.values, hashes.offsets, hashes.sizes.max(initial=0)))


def shingle_sequences(texts: Ragged, shingling: Shingling) -> Ragged:
    return runs(tokens(texts, shingling), shingling.length)


def shingle_sets(texts: Ragged, shingling: Shingling) -> Ragged:
    return distinct(shingle_sequences(texts, shingling))


@kernel
def _hash_runs(values: Array, offsets: Array, length: int) -> tuple[Array, Array]:
    hashes = np.empty(len(values), np.uint64)
    run_offsets = np.zeros(len(offsets), np.int64)
    for row in range(len(offsets) - 1):
        row_tokens = values[offsets[row] : offsets[row + 1]]
        width = min(length, len(row_tokens))
        count = len(row_tokens) - width + 1 if width else 0
        run_offsets[row + 1] = run_offsets[row] + count
        # One pass for each place in the run, so that every loop vectorises.
        sums = hashes[run_offsets[row] : run_offsets[row + 1]]
        for i in range(count):
            sums[i] = row_tokens[i]
        for place in range(1, width):
            following = row_tokens[place:]
            for i in range(count):
                sums[i] = sums[i] * np.uint64(_BASE) + following[i]
    total = run_offsets[-1]
    for i in range(total):
        hashes[i] = max(mix64(hashes[i]), np.uint64(1))
    return hashes[:total], run_offsets


@kernel
def _drop_repeats(values: Array, offsets: Array, longest: int) -> tuple[Array, Array]:
    kept = np.empty(len(values), np.uint64)
    kept_offsets = np.zeros(len(offsets), np.int64)
    table = np.empty(table_size(longest), np.uint64)
    count = np.uint64(0)
    for row in range(len(offsets) - 1):
        size = table_size(offsets[row + 1] - offsets[row])
        for slot in range(size):
            table[slot] = 0
        for i in range(offsets[row], offsets[row + 1]):
            value = values[np.uint64(i)]
            slot = slot_of(table, np.uint64(size - 1), value)
            kept[count] = value
            count += np.uint64(table[slot] == 0)
            table[slot] = value
        kept_offsets[row + 1] = count
    return kept[: kept_offsets[-1]], kept_offsets
