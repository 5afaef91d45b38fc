"""Buckets turn any scheme of keys into candidates: a document meets the members of the buckets that it probes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dedup.arrays.hashing import KeyTable
from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged, offsets_of
from dedup.parallel import ordered_map


@dataclass(frozen=True)
class Buckets:
    """For each document, the int32 numbers of the buckets that it looks into and of those that it joins."""

    probes: Ragged
    homes: Ragged
    count: int

    def members(self, ranks: Array) -> Members:
        return Members(self, ranks)

    def traits(self) -> Array:
        """For each document a number that its copies have too, where its buckets say too little of it."""
        return np.zeros(len(self.probes), np.uint64)

    @staticmethod
    def union(parts: Sequence[Buckets]) -> Buckets:
        starts = offsets_of(np.array([part.count for part in parts]))

        def merged(sides: list[Ragged]) -> Ragged:
            numbers = [side.values + np.int32(start) for side, start in zip(sides, starts, strict=False)]
            owners = np.concatenate([side.owners() for side in sides])
            return Ragged.grouped(owners, np.concatenate(numbers), len(sides[0]))

        return Buckets(merged([part.probes for part in parts]), merged([part.homes for part in parts]), int(starts[-1]))


def shared_buckets(keys: Array, usable: Array, threads: int) -> tuple[Array, Array]:
    """From documents-by-bands keys to bucket numbers of the same shape, and each bucket's size.

    The number is -1 where a document is alone in its bucket, or is not `usable`.
    """
    rows = np.flatnonzero(usable)
    numbers = np.full(keys.shape, -1, np.int32)
    sizes, count = [], 0
    for band, table in enumerate(ordered_map(lambda band: KeyTable(keys[rows, band]), range(keys.shape[1]), threads)):
        members = np.bincount(table.numbers)
        shared = members > 1
        numbers[rows, band] = np.where(shared, count + np.cumsum(shared) - 1, -1)[table.numbers]
        sizes.append(members[shared])
        count += len(sizes[-1])
    return numbers, np.concatenate(sizes)


def buckets_where(numbers: Array, chosen: Array, count: int) -> Buckets:
    rows = Ragged(numbers[chosen], offsets_of(chosen.sum(axis=1)))
    return Buckets(rows, rows, count)


@kernel
def share_a_bucket(numbers: Array, a: Array, b: Array) -> Array:
    sharing = np.zeros(len(a), np.bool_)
    for pair in range(len(a)):
        for band in range(numbers.shape[1]):
            if numbers[a[pair], band] == numbers[b[pair], band] >= 0:
                sharing[pair] = True
                break
    return sharing


class Members:
    """The documents that have joined the buckets so far. They must join in order of `ranks`."""

    def __init__(self, buckets: Buckets, ranks: Array) -> None:
        self._probes, self._homes, self._ranks = buckets.probes, buckets.homes, ranks
        self._starts = offsets_of(np.bincount(buckets.homes.values, minlength=buckets.count))
        self._ends = self._starts[:-1].copy()
        self._members = np.empty(self._starts[-1], np.int32)
        self._seen = np.zeros(len(ranks), np.bool_)

    def join(self, documents: Array) -> None:
        _move(documents, self._homes.values, self._homes.offsets, self._ends, self._members, 1)

    def leave(self, documents: Array) -> None:
        """Undo the latest `join`."""
        _move(documents, self._homes.values, self._homes.offsets, self._ends, self._members, -1)

    def candidates(self, documents: Array, lowest: Array, beyond: Array, budget: int) -> tuple[Array, Array, int]:
        """Pair each document with the members it meets whose rank is in [lowest, beyond), each once.

        Stop after the document that exhausts the budget of pairs, and also return how many documents were done.
        """
        counts = np.zeros(len(documents), np.int64)
        met = np.empty(budget + len(self._ranks), np.int32)
        buckets = self._probes.values, self._probes.offsets, self._starts, self._ends, self._members
        done = _meet(documents, lowest, beyond, budget, *buckets, self._ranks, self._seen, counts, met)
        return np.repeat(documents, counts), met[: counts.sum()].astype(np.int64), done


@kernel
def _move(documents: Array, homes: Array, offsets: Array, ends: Array, members: Array, step: int) -> None:
    for document in documents:
        for i in range(offsets[document], offsets[document + 1]):
            if step > 0:
                members[ends[homes[i]]] = document
            ends[homes[i]] += step


@kernel
def _meet(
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
