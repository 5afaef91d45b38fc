"""Finds repeated lines, paragraphs and runs of words, in three steps that each need only a share of the data.

1. `entries_of` fingerprints the units of some texts, and sorts them into buckets. Equal units share a bucket.
2. `repeats_in` goes through a bucket of all the texts, in reading order, and lists the units that it has seen before.
3. `cuts_of` turns the repeats of some texts into cuts.

A position is a document's number and an offset in it: in words for runs, and in bytes for lines and paragraphs.
"""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dedup.core.errors import DedupError
from dedup.core.hashing import mix64, table_size
from dedup.core.kernel import Array, helper, kernel
from dedup.core.ragged import Ragged, offsets_of
from dedup.core.simd import copy_bytes
from dedup.features.fingerprints import run_fingerprints, text_fingerprints
from dedup.features.tokens import Words, word_hashes
from dedup.features.word_places import byte_ranges, character_offsets

By = Literal["line", "paragraph", "span"]

BUCKETS = 1024
VALUES_AT_ONCE = 1 << 17  # for `repeats_in`, so that its hash table stays in the processor's cache
OFFSET_BITS = 30
_MINIMIZER_WORDS = 8  # fewer would send all the runs around a common phrase to one bucket
_HEAD = 2  # values of an entry before its fingerprints: a position, and the units' width and number
# The punctuation that ends a sentence or a clause, in UTF-8. A point within `3.14` or `example.org` is none.
_STOP = "|".join(map(re.escape, ".,;:!?…。，、；：！？।؟،"))
_STOPS = re.compile(rf"(?:{_STOP})++(?!(?<=[.,:])\w)".encode())

# `start` and `end` count characters. `size` is that of the whole text, in bytes. `witness` has the first copy.
CUT = np.dtype(
    [
        *((name, np.int64) for name in ("document", "witness")),
        *((name, np.int32) for name in ("start", "end", "start_byte", "end_byte", "size")),
        ("empties", np.bool_),  # the document's cuts together leave it no word
    ]
)


@dataclass(frozen=True)
class Trimming:
    """What counts as a repeat."""

    by: By
    min_words: int
    ignore_accents: bool = False


def entries_of(texts: Ragged, trimming: Trimming, bucket_count: int = BUCKETS) -> Ragged:
    """Return a row of entries for each bucket. An entry lists units at consecutive positions; texts count from 0."""
    if texts.sizes.max(initial=0) >= 1 << OFFSET_BITS - 1:
        raise DedupError("trim cannot take a text of 512 MiB or more; a lower --max-size passes over it")
    if trimming.by == "span":
        words, length = Words.of(texts, trimming.ignore_accents), trimming.min_words
        fingerprints, short = run_fingerprints(words, length, min(length, _MINIMIZER_WORDS))
        firsts, counts, keys = _stretches(short, words.offsets, length, max(0, length - _MINIMIZER_WORDS))
        positions, widths = _positions(words.offsets, firsts), np.full(len(firsts), length)
    else:
        bounds, words = _segments(texts, trimming)
        fingerprints, firsts = text_fingerprints(words), np.flatnonzero(np.diff(words.offsets) >= trimming.min_words)
        counts, keys = np.ones_like(firsts), fingerprints[firsts, 1]
        positions, widths = _positions(texts.offsets, bounds[firsts]), np.diff(bounds)[firsts]
    buckets = (keys % np.uint64(bucket_count)).astype(np.int64)
    offsets = offsets_of(np.bincount(buckets, _HEAD + 2 * counts, bucket_count).astype(np.int64))
    return Ragged(_packed(positions, widths, firsts, counts, buckets, fingerprints.ravel(), offsets), offsets)


def repeats_in(entries: Ragged, first_documents: Array, trimming: Trimming) -> Array:
    """Return the start and the end of each repeat, and the position of its first copy.

    Each row has the entries of some buckets from one call of `entries_of`, whose first text is the document with the
    number in `first_documents`. The rows of a bucket are in reading order.
    """
    gap = trimming.min_words if trimming.by == "span" else 1
    return _repeats(entries.values.view(np.int64), entries.offsets, first_documents << OFFSET_BITS, gap)


def cuts_of(texts: Ragged, first_document: int, repeats: Array, trimming: Trimming) -> Array:
    """Return the `CUT`s of some texts in reading order, given all their repeats. Repeats that overlap are one cut."""
    if not len(repeats):
        return np.empty(0, CUT)
    starts, ends, copies = repeats[np.argsort(repeats[:, 0])].T
    opening = np.flatnonzero(starts >= np.append(0, np.maximum.accumulate(ends)[:-1]))
    documents, copies = starts[opening] >> OFFSET_BITS, copies[opening]
    starts, ends = (each - (documents << OFFSET_BITS) for each in (starts[opening], np.maximum.reduceat(ends, opening)))
    if trimming.by == "span":
        starts, ends = byte_ranges(texts, documents - first_document, starts, ends - 1, trimming.ignore_accents)
    documents, copies, starts, ends = (each[starts < ends] for each in (documents, copies, starts, ends))
    rows, cuts = documents - first_document, np.empty(len(documents), CUT)
    if trimming.by == "span":
        ends = _after_punctuation(texts, rows, ends)
    cuts["document"], cuts["witness"], cuts["size"] = documents, copies >> OFFSET_BITS, texts.sizes[rows]
    cuts["start_byte"], cuts["end_byte"] = starts, ends
    characters = character_offsets(texts, np.repeat(rows, 2), np.column_stack([starts, ends]).ravel())
    cuts["start"], cuts["end"] = characters[::2], characters[1::2]
    cuts["empties"] = _words_left(texts, rows, starts, ends, trimming.ignore_accents) == 0
    return cuts


def _after_punctuation(texts: Ragged, rows: Array, ends: Array) -> Array:
    """Move the ends of spans past the full stop or comma of their last word, which would be left standing alone."""
    data, bases = texts.values.data, texts.offsets[rows]
    places = zip((bases + ends).tolist(), texts.offsets[rows + 1].tolist(), strict=True)
    moved = [stops.end() if (stops := _STOPS.match(data, end, limit)) else end for end, limit in places]
    return np.array(moved, np.int64) - bases


def _positions(text_offsets: Array, offsets: Array) -> Array:
    rows = np.searchsorted(text_offsets, offsets, "right") - 1
    positions: Array = (rows << OFFSET_BITS) + offsets - text_offsets[rows]
    return positions


def _segments(texts: Ragged, trimming: Trimming) -> tuple[Array, Words]:
    """Return where the lines or paragraphs start, and the words of each.

    A line has its line break, and a paragraph has the blank lines after it.
    """
    bounds = np.sort(np.append(np.flatnonzero(texts.values == ord("\n")) + 1, texts.offsets), kind="stable")
    bounds = bounds[np.diff(bounds, prepend=-1) > 0]
    lines = Ragged(texts.values, bounds)
    words = Words.of(lines, trimming.ignore_accents)
    if trimming.by == "line":
        return bounds, words
    is_blank = texts.values[bounds[:-1]] == ord("\n")
    wordless = np.flatnonzero((np.diff(words.offsets) == 0) & ~is_blank)
    is_blank[wordless] = [line.isspace() for line in lines.take(wordless).texts()]
    opens = np.zeros(len(bounds), np.bool_)
    opens[1:-1] = is_blank[:-1] & ~is_blank[1:]
    opens[np.searchsorted(bounds, texts.offsets)] = True
    return bounds[opens], words._replace(offsets=words.offsets[opens])


def _words_left(texts: Ragged, rows: Array, starts: Array, ends: Array, ignore_accents: bool) -> Array:
    """Return for each cut how many words its text has after all its cuts."""
    distinct, owners = np.unique(rows, return_inverse=True)
    piece_starts = np.sort(np.append(texts.offsets[distinct], texts.offsets[rows] + ends))
    piece_ends = np.sort(np.append(texts.offsets[distinct + 1], texts.offsets[rows] + starts))
    pieces = Ragged.of_spans(texts.values, piece_starts, piece_ends - piece_starts)
    remains = Ragged(pieces.values, pieces.offsets[offsets_of(np.bincount(owners) + 1)])
    left: Array = word_hashes(remains, ignore_accents).sizes[owners]
    return left


@kernel
def _stretches(short: Array, offsets: Array, length: int, reach: int) -> tuple[Array, Array, Array]:
    """Divide the runs into stretches, and return the first word, the number of runs and the minimizer of each.

    A run's bucket follows from its minimizer: the least of the `short` fingerprints within it. Neighbouring runs
    mostly share that, so they travel as one entry and come back as one repeat.
    """
    firsts, counts = np.empty(len(short), np.int64), np.empty(len(short), np.int64)
    minimizers, found = np.empty_like(short), 0
    for row in range(len(offsets) - 1):
        run, stop = offsets[row], offsets[row + 1] - length + 1
        while run < stop:
            least, place = short[run], run
            for word in range(run + 1, run + reach + 1):
                value = short[np.uint64(word)]
                least, place = min(least, value), word if value <= least else place
            end = run + 1
            while end < stop and end <= place and short[np.uint64(end + reach)] >= least:
                end += 1
            firsts[found], counts[found], minimizers[found] = run, end - run, least
            run, found = end, found + 1
    return firsts[:found], counts[:found], minimizers[:found]


@kernel
def _packed(
    positions: Array, widths: Array, firsts: Array, counts: Array, buckets: Array, fingerprints: Array, offsets: Array
) -> Array:
    values, cursors = np.empty(offsets[-1], np.uint64), offsets.copy()
    for entry in range(len(positions)):
        at = cursors[buckets[entry]]
        values[at], values[at + 1] = positions[entry], widths[entry] << 32 | counts[entry]
        copy_bytes(fingerprints, 2 * firsts[entry], values, at + _HEAD, 16 * counts[entry])
        cursors[buckets[entry]] = at + _HEAD + 2 * counts[entry]
    return values


@helper
def _slot_of(slots: Array, seen: Array, first: Any, second: Any) -> Any:
    """Return the slot with the fingerprint's row of `seen`, or the empty one where that belongs."""
    mask = np.uint64(len(slots) - 1)
    slot = mix64(np.uint64(first)) & mask
    while slots[slot] >= 0 and (seen[slots[slot], 0] != first or seen[slots[slot], 1] != second):
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _repeats(values: Array, offsets: Array, bases: Array, gap: int) -> Array:
    """Find the units whose first copy starts at least `gap` before them, and so does not overlap them."""
    most = len(values) // 2
    slots, seen = np.full(table_size(most), -1, np.int32), np.empty((most, 3), np.int64)  # a fingerprint and a position
    repeats, distinct, found = np.empty((most, 3), np.int64), 0, 0
    for row in range(len(bases)):
        at = offsets[row]
        while at < offsets[row + 1]:
            start, width, count = bases[row] + values[at], values[at + 1] >> 32, values[at + 1] & 0xFFFFFFFF
            at, end = at + _HEAD, 0
            for position in range(start, start + count):
                first, second = values[np.uint64(at)], values[np.uint64(at + 1)]
                slot, at = _slot_of(slots, seen, first, second), at + 2
                number = slots[slot]
                if number < 0:
                    seen[distinct, 0], seen[distinct, 1], seen[distinct, 2] = first, second, position
                    slots[slot], distinct = distinct, distinct + 1
                elif seen[number, 2] + gap <= position:
                    if position >= end:
                        repeats[found, 0], repeats[found, 2], found = position, seen[number, 2], found + 1
                    repeats[found - 1, 1] = end = position + width
    return repeats[:found].copy()
