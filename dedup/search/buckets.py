"""Turns keys into candidates. A document's candidates are the members of the buckets that it probes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dedup.core.hashing import KeyTable, table_size
from dedup.core.kernel import Array, kernel
from dedup.core.parallel import ordered_map
from dedup.core.ragged import Ragged, offsets_of


@dataclass(frozen=True)
class Buckets:
    """Lists for each document the int32 numbers of the buckets that it probes, and of those that it is a member of.

    With LSH the two lists are the same. With a prefix filter or inverted lists they differ.
    """

    probes: Ragged
    memberships: Ragged
    count: int

    def members(self, ranks: Array) -> Members:
        return Members(self, ranks)

    def content_hashes(self) -> Array:
        """Return for each document a uint64 that its exact copies share. Here it is 0; subclasses know more."""
        return np.zeros(len(self.probes), np.uint64)

    @staticmethod
    def union(parts: Sequence[Buckets]) -> Buckets:
        """Combine several sets of buckets over the same documents, numbering the buckets on from set to set."""
        starts = offsets_of(np.array([part.count for part in parts]))

        def merged(sides: list[Ragged]) -> Ragged:
            shifted = zip(sides, starts.tolist(), strict=False)
            return Ragged.side_by_side([Ragged(side.values + start, side.offsets) for side, start in shifted])

        return Buckets(
            merged([part.probes for part in parts]), merged([part.memberships for part in parts]), int(starts[-1])
        )


def shared_buckets(keys: Array, usable: Array, threads: int) -> Buckets:
    """Make a bucket for each key that several `usable` documents have in one band.

    `keys` is a documents-by-bands array. Each document's bucket numbers come out in ascending order.
    """
    by_band = ordered_map(lambda band: shared_keys(keys[:, band], usable), range(keys.shape[1]), threads)
    documents, numbers, counts = zip(*by_band, strict=True)
    starts = offsets_of(np.array(counts)).tolist()
    numbered = np.concatenate([part + start for part, start in zip(numbers, starts, strict=False)])
    rows = Ragged.grouped(np.concatenate(documents), numbered, len(keys))
    return Buckets(rows, rows, starts[-1])


def shared_keys(keys: Array, usable: Array) -> tuple[Array, Array, int]:
    """Return the `usable` rows whose key another of them has too, a number for each one's key, and how many keys."""
    keys = np.ascontiguousarray(keys)
    rows = _maybe_repeated(keys, usable, np.zeros(table_size(len(keys)) // 4, np.uint64))
    numbers = KeyTable(keys[rows]).numbers
    shared = np.bincount(numbers) > 1
    renumbered, kept = np.cumsum(shared, dtype=np.int32) - 1, shared[numbers]
    return rows[kept], renumbered[numbers[kept]], int(shared.sum())


@kernel
def _maybe_repeated(keys: Array, usable: Array, seen: Array) -> Array:
    """Return the `usable` documents whose key may occur more than once, including all whose key does.

    Most keys occur once. `seen` finds that out with two bits for each, in far less memory than a table of the keys.
    """
    mask, one = np.uint64(len(seen) - 1), np.uint64(1)
    for i in range(len(keys)):
        word, once = keys[i] & mask, np.uint64(usable[i]) << (keys[i] >> np.uint64(59) << one)
        seen[word] |= once | (seen[word] & once) << one
    documents, count = np.empty(len(keys), np.int32), 0
    for i in range(len(keys)):
        documents[np.uint64(count)] = i
        count += usable[i] & (seen[keys[i] & mask] >> (keys[i] >> np.uint64(59) << one) & np.uint64(2) != 0)
    return documents[:count]


@kernel
def share_a_bucket(numbers: Array, offsets: Array, a: Array, b: Array) -> Array:
    """Tell whether rows `a[i]` and `b[i]` of ascending bucket `numbers` have one in common."""
    sharing = np.empty(len(a), np.bool_)
    for pair in range(len(a)):
        sharing[pair] = False
        i, j = offsets[a[pair]], offsets[b[pair]]
        while i < offsets[a[pair] + 1] and j < offsets[b[pair] + 1] and not sharing[pair]:
            sharing[pair] = numbers[i] == numbers[j]
            i, j = i + (numbers[i] < numbers[j]), j + (numbers[j] < numbers[i])
    return sharing


class Members:
    """Holds the documents that have joined the buckets so far. They must join in order of `ranks`."""

    def __init__(self, buckets: Buckets, ranks: Array) -> None:
        self._probes, self._memberships, self._ranks = buckets.probes, buckets.memberships, ranks
        self._starts = offsets_of(np.bincount(buckets.memberships.values, minlength=buckets.count))
        self._ends = self._starts[:-1].copy()
        self._members = np.empty(self._starts[-1], np.int32)
        self._seen = np.zeros(len(ranks), np.bool_)

    def join(self, documents: Array) -> None:
        _move(documents, self._memberships.values, self._memberships.offsets, self._ends, self._members, 1)

    def leave(self, documents: Array) -> None:
        """Undo the latest `join`."""
        _move(documents, self._memberships.values, self._memberships.offsets, self._ends, self._members, -1)

    def candidates(self, documents: Array, lowest: Array, beyond: Array, budget: int) -> tuple[Array, Array, int]:
        """Pair each document with the members of the buckets that it probes, once each.

        Only members with a rank from `lowest` to before `beyond` count. It stops after the document that exhausts the
        `budget` of pairs. Return the two sides of the pairs, and how many documents were done.
        """
        counts = np.zeros(len(documents), np.int64)
        met = np.empty(budget + len(self._ranks), np.int32)
        buckets = self._probes.values, self._probes.offsets, self._starts, self._ends, self._members
        done = _collect_candidates(documents, lowest, beyond, budget, *buckets, self._ranks, self._seen, counts, met)
        return np.repeat(documents, counts), met[: counts.sum()].astype(np.int64), done


@kernel
def _move(documents: Array, memberships: Array, offsets: Array, ends: Array, members: Array, step: int) -> None:
    """Append the documents to their buckets (`step` 1) or drop the latest (`step` -1). `ends` has each bucket's end."""
    for document in documents:
        for i in range(offsets[document], offsets[document + 1]):
            if step > 0:
                members[ends[memberships[i]]] = document
            ends[memberships[i]] += step


@kernel
def _collect_candidates(
    documents: Array,
    lowest: Array,
    beyond: Array,
    budget: int,
    probes: Array,
    offsets: Array,
    starts: Array,
    ends: Array,
    members: Array,
    ranks: Array,
    seen: Array,
    counts: Array,
    met: Array,
) -> int:
    """Write each document's candidates to `met` and their number to `counts`. Return how many documents were done.

    `probes` and `offsets` list the buckets that each document probes. Bucket n is `members[starts[n]:ends[n]]`, in
    order of rank. `seen` has a flag for each document, and is all false before and after.
    """
    total = 0
    for turn in range(len(documents)):
        document, first, low, high = documents[turn], total, lowest[turn], beyond[turn]
        seen[document] = True
        for i in range(offsets[document], offsets[document + 1]):
            for place in range(ends[probes[i]] - 1, starts[probes[i]] - 1, -1):
                member = np.uint32(members[np.uint64(place)])
                if ranks[member] < low:
                    break
                if ranks[member] < high:
                    met[np.uint64(total)] = member
                    total += not seen[member]
                    seen[member] = True
        seen[document] = False
        for i in range(first, total):
            seen[met[i]] = False
        counts[turn] = total - first
        if total >= budget:
            return turn + 1
    return len(documents)
