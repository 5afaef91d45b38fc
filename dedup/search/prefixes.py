"""Makes buckets that lose no pair, by the prefix filter (Chaudhuri, Ganti and Kaushik, 2006).

Put all shingles in one order, rarest first. Two sets that share n shingles have the first of them within the first
`size - n + 1` of each, which is its prefix. Any fixed order keeps that true, so approximate counts are enough.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from dedup.core.hashing import KeyTable
from dedup.core.kernel import Array, helper, kernel
from dedup.core.parallel import ordered_map
from dedup.core.ragged import Ragged, slices_within
from dedup.search.buckets import Buckets
from dedup.search.corpus import Corpus
from dedup.search.overlap import least_overlap

Result = TypeVar("Result")
_SHINGLES_AT_ONCE = 1 << 18
_MOST_COUNTER_BITS = 25
_SATURATED = 0xFFFF


def jaccard_buckets(corpus: Corpus, documents: Array) -> Buckets:
    """Return buckets in which every two of `documents` that reach the Jaccard threshold meet.

    The smaller set of a pair needs the larger share of itself in common, so its prefix can be shorter (Xiao et al.,
    2008). Each shingle has one bucket for the short prefixes and one for the rest of the long ones. Two members of the
    second are never compared.
    """
    threshold = corpus.settings.threshold
    owners, table, in_short = _prefixes(corpus, documents, documents, threshold, 2 * threshold / (1 + threshold))
    useful = (np.bincount(table.numbers) > 1) & (np.bincount(table.numbers[in_short], minlength=len(table)) > 0)
    kept = useful[table.numbers]
    short_bucket = (2 * np.cumsum(useful, dtype=np.int32) - 2)[table.numbers[kept]]
    owners, in_short = owners[kept], in_short[kept]
    memberships = Ragged.grouped(owners, short_bucket + ~in_short, len(corpus))
    probing = np.concatenate([owners, owners[in_short]])
    probes = Ragged.grouped(probing, np.concatenate([short_bucket, short_bucket[in_short] + 1]), len(corpus))
    return Buckets(probes, memberships, 2 * int(useful.sum()))


def containment_buckets(corpus: Corpus, contained: Array, containing: Array) -> Buckets:
    """Return a bucket for each shingle in a prefix of `contained`, with the `containing` documents that have it."""
    threshold = corpus.settings.threshold
    owners, table, _ = _prefixes(corpus, np.union1d(contained, containing), contained, threshold, threshold)

    def holdings(chunk: Array, shingles: Ragged) -> tuple[Array, Array]:
        numbers = table.find(shingles.values)
        return chunk.astype(np.int32)[shingles.owners()[numbers >= 0]], numbers[numbers >= 0]

    holders, held = map(np.concatenate, zip(*_map_shingles(corpus, containing, holdings), strict=True))
    probes = Ragged.grouped(owners, table.numbers, len(corpus))
    return Buckets(probes, Ragged.grouped(holders, held, len(corpus)), len(table))


def _prefixes(
    corpus: Corpus, counted: Array, documents: Array, long_share: float, short_share: float
) -> tuple[Array, KeyTable, Array]:
    """Return for each shingle of each long prefix its document, its number, and whether it is in the short prefix.

    The order of the shingles comes from their frequency in the `counted` documents.
    """
    total = int(corpus.column("sizes")[counted].sum())
    counts = np.zeros(1 << min(total.bit_length() + 1, _MOST_COUNTER_BITS), np.uint16)
    for values in _map_shingles(corpus, counted, lambda _, shingles: shingles.values):
        _count(values, counts)

    def prefix(chunk: Array, shingles: Ragged) -> tuple[Array, Array, Array]:
        order = _order_keys(shingles.values, counts)
        long, short = (shingles.sizes - least_overlap(share, shingles.sizes) for share in (long_share, short_share))
        _add_levels(order, shingles.offsets, long, short, levels := np.zeros(len(order), np.uint8))
        kept = np.flatnonzero(levels)
        return chunk.astype(np.int32)[shingles.owners()[kept]], shingles.values[kept], levels[kept] == 2

    owners, values, in_short = map(np.concatenate, zip(*_map_shingles(corpus, documents, prefix), strict=True))
    return owners, KeyTable(values), in_short


def _map_shingles(corpus: Corpus, documents: Array, function: Callable[[Array, Ragged], Result]) -> Iterator[Result]:
    chunks = [documents[part] for part in slices_within(corpus.column("sizes")[documents], _SHINGLES_AT_ONCE)]
    return ordered_map(
        lambda chunk: function(chunk, corpus.shingles(chunk)), chunks or [documents], corpus.settings.threads
    )


@kernel
def _count(values: Array, counts: Array) -> None:
    """Add each uint64 value to the counter that its low bits name. The uint16 `counts` stop at their maximum."""
    mask = np.uint64(len(counts) - 1)
    for value in values:
        counts[value & mask] += counts[value & mask] < _SATURATED


@kernel
def _order_keys(values: Array, counts: Array) -> Array:
    """Return a sort key for each shingle: its count in the top 16 bits, and its hash below to break ties."""
    keys = np.empty(len(values), np.uint64)
    mask = np.uint64(len(counts) - 1)
    for i in range(len(values)):
        keys[i] = np.uint64(counts[values[i] & mask]) << np.uint64(48) | values[i] >> np.uint64(16)
    return keys


@helper
def _nth_smallest(keys: Array, count: int, nth: int, spare: Array) -> int:
    """Return the nth smallest of the first `count` keys, by quickselect without branches. It overwrites `keys`."""
    while True:
        pivot = keys[count >> 1]
        below = above = 0
        for i in range(count):
            key = keys[i]
            keys[np.uint64(below)] = spare[np.uint64(above)] = key
            below += key < pivot
            above += key > pivot
        if nth < below:
            count = below
        elif nth >= count - above:
            nth, count = nth - (count - above), above
            keys, spare = spare, keys
        else:
            return pivot  # type: ignore[no-any-return]


@kernel
def _add_levels(order: Array, offsets: Array, long_last: Array, short_last: Array, levels: Array) -> None:
    """Add to `levels` 2 for each shingle in its short prefix, 1 if only in the long one, and 0 if it is unique.

    `order` has the sort keys by row. `long_last` and `short_last` have the rank of the last shingle of each row's
    prefixes.
    """
    work, spare = np.empty(len(order), np.uint64), np.empty(len(order), np.uint64)
    for row in range(len(offsets) - 1):
        keys, row_levels = order[offsets[row] : offsets[row + 1]], levels[offsets[row] : offsets[row + 1]]
        for last in (long_last[row], short_last[row]):
            for i in range(len(keys)):
                work[i] = keys[i]
            limit = _nth_smallest(work, len(keys), last, spare)
            for i in range(len(keys)):
                row_levels[i] += (keys[i] <= limit) & (keys[i] >> np.uint64(48) > 1)
