"""Turns texts into shingles, each a 64-bit hash. These hashes are part of the index format."""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import types

from dedup.core.hashing import KeyTable, table_size
from dedup.core.kernel import Array, helper, intrinsic, kernel
from dedup.core.ragged import Ragged, offsets_of
from dedup.core.settings import Shingling
from dedup.core.simd_vectors import Memory, Simd, repeated, simd_codegen
from dedup.features import text_rules
from dedup.features.stems import stemmer
from dedup.features.tokens import Words, character_hashes, hash_strings, word_hashes

_BASE = 0xD6E8FEB86659FD93
_RUNS_AT_ONCE = 32


def tokens(texts: Ragged, shingling: Shingling) -> Ragged:
    """Hash each text's words, stems or characters. A text without words gets one token for its visible characters."""
    if shingling.unit == "char":
        hashes = character_hashes(texts, shingling.ignore_accents)
    elif shingling.stem:
        hashes = stemmer(shingling.stem).hashes(Words.of(texts, shingling.ignore_accents))
    else:
        hashes = word_hashes(texts, shingling.ignore_accents)
    sizes = hashes.sizes
    wordless = np.flatnonzero((sizes == 0) & (texts.sizes > 0)).tolist()
    visible = {row: characters for row in wordless if (characters := text_rules.visible_characters(texts.text(row)))}
    if not visible:
        return hashes
    rows = list(visible)
    sizes[rows] = 1
    return Ragged(np.insert(hashes.values, hashes.offsets[rows], hash_strings([*visible.values()])), offsets_of(sizes))


def runs(token_hashes: Ragged, length: int) -> Ragged:
    """Hash every run of `length` tokens, in text order. A shorter text has one run. No hash is zero."""
    return Ragged(*_hash_runs(token_hashes.values, token_hashes.offsets, length))


def distinct(hashes: Ragged) -> Ragged:
    """Drop the repeats from each row, keeping the order of first appearance."""
    table = np.zeros(_slots_for(int(hashes.sizes.max(initial=0))), np.uint32)
    return Ragged(*_drop_repeats(hashes.values, hashes.offsets, table))


def shingle_sequences(texts: Ragged, shingling: Shingling) -> Ragged:
    """Return each text's shingles in text order, with repeats but without the ignored ones."""
    sequences = runs(tokens(texts, shingling), shingling.length)
    return without(sequences, shingling.ignored) if shingling.ignored else sequences


def shingle_sets(texts: Ragged, shingling: Shingling) -> Ragged:
    """Return each text's distinct shingles, in order of first appearance."""
    return distinct(shingle_sequences(texts, shingling))


@kernel
def _hash_runs(values: Array, offsets: Array, length: int) -> tuple[Array, Array]:
    """Return the values and offsets of the runs of `length` tokens in rows of uint64 token hashes."""
    hashes = np.empty(len(values), np.uint64)
    run_offsets = np.empty(len(offsets), np.int64)
    run_offsets[0] = 0
    for row in range(len(offsets) - 1):
        start, place, size = offsets[row], run_offsets[row], offsets[row + 1] - offsets[row]
        width = min(length, size)
        run_offsets[row + 1] = place + (size - width + 1 if size else 0)
        # Whole SIMD vectors are stored. The next row overwrites any runs past the end of this one.
        while place < run_offsets[row + 1] and start + width + _RUNS_AT_ONCE <= len(values):
            _hash_many_runs(values, start, width, hashes, place)
            start, place = start + _RUNS_AT_ONCE, place + _RUNS_AT_ONCE
        for run in range(run_offsets[row + 1] - place):
            hashes[place + run] = _hash_run(values[start + run : start + run + width])
    return hashes[: run_offsets[-1]], run_offsets


@helper
def _hash_run(run: Array) -> np.uint64:
    """Hash tokens as a polynomial, and then mix it so that its low bits are as random as its high ones."""
    polynomial = np.uint64(0)
    for token in run:
        polynomial = polynomial * np.uint64(_BASE) + token
    mixed = (polynomial ^ polynomial >> np.uint64(32)) * np.uint64(_BASE)
    return max(mixed ^ mixed >> np.uint64(32), np.uint64(1))


@intrinsic
def _hash_many_runs(_: Any, values: Any, start: Any, width: Any, hashes: Any, place: Any) -> Any:
    """Compute `_hash_run` at _RUNS_AT_ONCE consecutive starts, and store the results from `hashes[place]` on."""

    def body(values: Memory, start: Simd, width: Simd, hashes: Memory, place: Simd) -> None:
        def extended(polynomial: Simd, turn: Simd) -> Simd:
            return polynomial * _BASE + values.vector(start + turn + 1, _RUNS_AT_ONCE)

        polynomial = repeated(values.vector(start, _RUNS_AT_ONCE), width - 1, extended)
        mixed = (polynomial ^ polynomial >> 32) * _BASE
        hashes[place] = (mixed ^ mixed >> 32).maximum(1)

    return types.void(values, types.int64, types.int64, hashes, types.int64), simd_codegen(body)


@helper
def _slots_for(shingles: int) -> int:
    """Return the size of the table for a row. Its slots have 32 bits, so twice as many as usual fit the cache."""
    return max(table_size(shingles), 2 * table_size(min(shingles, 1 << 15)))


@kernel
def _drop_repeats(values: Array, offsets: Array, table: Array) -> tuple[Array, Array]:
    """Return the values and offsets of rows of uint64 without their repeats. `table` has zeros for the longest row."""
    kept = np.empty(len(values), np.uint64)
    kept_offsets = np.empty(len(offsets), np.int64)
    # A slot holds one more than a position in `kept`. Those of earlier rows count as empty, so none is ever cleared.
    kept_offsets[0] = count = np.uint64(0)
    for row in range(len(offsets) - 1):
        mask, first = np.uint64(_slots_for(offsets[row + 1] - offsets[row]) - 1), count
        for i in range(offsets[row], offsets[row + 1]):
            value = values[np.uint64(i)]
            slot = value & mask
            if table[slot] > first:  # so that the usual case passes a single branch
                while table[slot] > first and kept[table[slot] - np.uint64(1)] != value:
                    slot = (slot + np.uint64(1)) & mask
                if table[slot] > first:
                    continue
            kept[count] = value
            count += np.uint64(1)
            table[slot] = count
        kept_offsets[row + 1] = count
    return kept[: kept_offsets[-1]], kept_offsets


def without(sequences: Ragged, ignored: bytes) -> Ragged:
    """Drop the `ignored` shingles, such as a template's or a menu's, from each row.

    A text with nothing left gets one shingle that stands for all it had, so it matches its copies and nothing else.
    """
    kept = _table(ignored).find(sequences.values) < 0
    emptied = np.flatnonzero((sequences.where(kept).sizes == 0) & (sequences.sizes > 0))
    values = sequences.values.copy() if len(emptied) else sequences.values
    for row in emptied.tolist():
        # Without the factor and the 1, a text of one shingle would get back that ignored shingle.
        whole = (3 * int(np.unique(sequences[row]).sum()) + 1) % 2**64
        values[sequences.offsets[row]], kept[sequences.offsets[row]] = whole or 1, True
    return Ragged(values, sequences.offsets).where(kept)


@lru_cache(maxsize=4)
def _table(ignored: bytes) -> KeyTable:
    return KeyTable(np.frombuffer(ignored, np.uint64).copy())
