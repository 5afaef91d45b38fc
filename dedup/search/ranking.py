"""The best matches of some queries, by scoring every document of a stream exactly."""

from dataclasses import dataclass

import numpy as np

from dedup.arrays.hashing import KeyTable
from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged
from dedup.search.overlap import score


@dataclass(frozen=True)
class Hits:
    """Parallel arrays: query number, document number, score."""

    queries: Array
    documents: Array
    scores: Array

    def select(self, chosen: Array) -> "Hits":
        return Hits(self.queries[chosen], self.documents[chosen], self.scores[chosen])

    def best(self, top: int) -> Array:
        """The positions of each query's `top` hits: by query, then best first, then earlier document first."""
        order = np.lexsort((self.documents, -self.scores, self.queries))
        queries = self.queries[order]
        return order[np.arange(len(order)) - np.searchsorted(queries, queries) < top]

    def __add__(self, other: "Hits") -> "Hits":
        columns = zip((self.queries, self.documents, self.scores), vars(other).values(), strict=True)
        return Hits(*map(np.concatenate, columns))


NO_HITS = Hits(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class Queries:
    """An inverted index of the queries' shingles."""

    def __init__(self, shingles: Ragged, measure: str) -> None:
        self._measure, self._sizes = measure, shingles.sizes
        self._table = KeyTable(shingles.values)
        self._holders = Ragged.grouped(self._table.numbers, shingles.owners(), len(self._table))

    def hits(self, documents: Ragged, floors: Array) -> Hits:
        """Every query and row of `documents` that share a shingle and score at least the query's floor."""
        numbers = self._table.find(documents.values)
        parts = NO_HITS
        step = max(1, (1 << 21) // max(1, len(self._sizes)))
        for first in range(0, len(documents), step):
            offsets = documents.offsets[first : first + step + 1]
            shared = np.zeros((len(offsets) - 1, len(self._sizes)), np.int32)
            _tally(numbers, offsets, self._holders.values, self._holders.offsets, shared)
            rows, queries = np.nonzero(shared)
            scores = score(self._measure, shared[rows, queries], self._sizes[queries], np.diff(offsets)[rows])
            parts += Hits(queries, first + rows, scores).select(scores >= floors[queries])
        return parts


@kernel
def _tally(numbers: Array, offsets: Array, holders: Array, holder_offsets: Array, shared: Array) -> None:
    for row in range(len(shared)):
        for i in range(offsets[row], offsets[row + 1]):
            if numbers[i] >= 0:
                for place in range(holder_offsets[numbers[i]], holder_offsets[numbers[i] + 1]):
                    shared[row, np.uint32(holders[np.uint64(place)])] += 1
