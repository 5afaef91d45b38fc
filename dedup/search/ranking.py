"""The best matches of some queries, by scoring every document of a stream exactly."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dedup.arrays.hashing import KeyTable
from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged
from dedup.formats.batches import Documents, map_batches
from dedup.formats.source import Batch
from dedup.search.overlap import score
from dedup.settings import Settings
from dedup.text.shingles import shingle_sets

_COUNTERS_AT_ONCE = 1 << 21


class Hit(NamedTuple):
    score: float
    number: int  # in its source
    id: str
    at: str
    text: bytes

    @staticmethod
    def of(batch: Batch, row: int, score: float) -> "Hit":
        labels = batch.labels
        return Hit(float(score), int(labels.numbers[row]), labels.id(row), labels.at(row), batch.texts[row].tobytes())

    def rank(self) -> tuple[float, int]:
        return -self.score, self.number


def best_of_all(queries: Ragged, documents: Documents, settings: Settings, top: int, floor: float) -> list[list[Hit]]:
    """For each row of shingles, its `top` documents that share one and reach `floor`. Ties go to the earlier."""
    inverted = _Inverted(queries, settings.measure, top)
    floors = np.full(len(queries), float(floor))  # they rise as the lists fill up
    best: list[list[Hit]] = [[] for _ in range(len(queries))]

    def stage(texts: Ragged) -> list[tuple[int, int, float]]:
        return inverted.hits(shingle_sets(texts, settings.shingling), floors)

    for batches, found in map_batches(documents, stage, settings, "Scoring"):
        places = [(batch, row) for batch in batches for row in range(len(batch))] if found else []
        for query, row, value in found:
            if value >= floors[query]:
                best[query].append(Hit.of(*places[row], value))
                if len(best[query]) >= top:
                    best[query] = sorted(best[query], key=_by_score)[:top]
                    floors[query] = np.nextafter(best[query][-1].score, 2)
    return [sorted(hits, key=_by_score) for hits in best]


def _by_score(hit: Hit) -> float:
    return -hit.score


@dataclass
class _Inverted:
    """An inverted index of the queries' shingles."""

    shingles: Ragged
    measure: str
    top: int

    def __post_init__(self) -> None:
        self._sizes, self._table = self.shingles.sizes, KeyTable(self.shingles.values)
        self._holders = Ragged.grouped(self._table.numbers, self.shingles.owners(), len(self._table))

    def hits(self, documents: Ragged, floors: Array) -> list[tuple[int, int, float]]:
        """Query, row and score of the best few for each query. Equal scores come in order of their rows."""
        numbers = self._table.find(documents.values)
        found: list[tuple[int, int, float]] = []
        step = max(1, _COUNTERS_AT_ONCE // max(1, len(self._sizes)))
        for first in range(0, len(documents), step):
            offsets = documents.offsets[first : first + step + 1]
            shared = np.zeros((len(offsets) - 1, len(self._sizes)), np.int32)
            _tally(numbers, offsets, self._holders.values, self._holders.offsets, shared)
            rows, queries = np.nonzero(shared)
            scores = score(self.measure, shared[rows, queries], self._sizes[queries], np.diff(offsets)[rows])
            order = np.flatnonzero(scores >= floors[queries])
            order = order[np.lexsort((-scores[order], queries[order]))]
            order = order[np.arange(len(order)) - np.searchsorted(queries[order], queries[order]) < self.top]
            found += zip(queries[order].tolist(), (first + rows[order]).tolist(), scores[order].tolist(), strict=True)
        return found


@kernel
def _tally(numbers: Array, offsets: Array, holders: Array, holder_offsets: Array, shared: Array) -> None:
    for row in range(len(shared)):
        for i in range(offsets[row], offsets[row + 1]):
            if numbers[i] >= 0:
                for place in range(holder_offsets[numbers[i]], holder_offsets[numbers[i] + 1]):
                    shared[row, np.uint32(holders[np.uint64(place)])] += 1
