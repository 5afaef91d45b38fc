"""The documents of an index that are most like a query. Samples rank the candidates; their texts give the scores."""

import numpy as np
from sqlalchemy import Connection

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.index.narrowing import bands_suffice
from dedup.index.postings import Postings
from dedup.index.probing import Summaries, tally
from dedup.index.source import IndexSource
from dedup.lsh.bands import band_keys
from dedup.lsh.minhash import MinHash
from dedup.search.overlap import PARITY_WORDS, overlaps, parities, score
from dedup.search.ranking import Hit
from dedup.settings import Settings
from dedup.text.samples import ALWAYS_SAMPLED, WINDOW
from dedup.text.shingles import shingle_sets

_LEAST_PROBES, _MOST_PROBES = 128, 4096
_ENTRIES_READ = 1 << 20
_SUMMARIES_READ = 8192
_SCORED_FOR_EACH_HIT, _SCORED_ANYWAY = 10, 100
_DEVIATIONS = 2.5  # how unlucky an estimate may have been before its document is passed over


class Nearest:
    """Searches one snapshot of an index. `floor` is the least score wanted, or 0."""

    def __init__(self, index: IndexSource, connection: Connection, settings: Settings, floor: float) -> None:
        self._index, self._connection, self._settings, self._floor = index, connection, settings, floor
        self._postings = Postings(connection, "samples" if index.stored.passages else "bands")

    @staticmethod
    def obstacle(index: IndexSource, settings: Settings, floor: float) -> str | None:
        """Why every text must be scored instead."""
        if index.stored.passages or (floor and settings.uses_bands and bands_suffice(index, settings)):
            return None
        return "it was built with --no-passages"

    def find(self, shingles: Array, top: int) -> list[Hit] | None:
        """The best hits first. None if the query is too short for samples to be sure of it."""
        short = len(shingles) < WINDOW and self._index.stored.passages
        if short and self._settings.measure == "containment":
            return None
        numbers, likely, at_most = self._candidates(shingles, top)
        order = np.argsort(-(likely + at_most), kind="stable")
        numbers, at_most = numbers[order], at_most[order]
        best: list[Hit] = []
        budget, step = _SCORED_ANYWAY + _SCORED_FOR_EACH_HIT * top, top + 2
        while budget > 0:
            least = best[-1].score if len(best) == top else self._floor
            # A tie goes to the earlier document.
            hopeful = (at_most > least) | ((at_most == least) & (len(best) < top or numbers < best[-1].number))
            numbers, at_most = numbers[hopeful], at_most[hopeful]
            if not len(numbers):
                break
            best = sorted([*best, *self._scored(shingles, numbers[:step])], key=Hit.rank)[:top]
            numbers, at_most, budget, step = numbers[step:], at_most[step:], budget - step, 2 * step
            step = min(step, budget)
        return None if short and not best and not self._floor else best

    def _candidates(self, shingles: Array, top: int) -> tuple[Array, Array, Array]:
        """Document numbers, the scores that they are likely to have, and the scores that they hardly exceed."""
        query = Ragged.of_rows(shingles[None])
        keys = self._probes(query)
        lists, was_read = self._postings.find(keys, _ENTRIES_READ)
        found = tally(keys, lists, Ragged.of_rows(np.arange(len(keys))[None]))
        chosen = np.lexsort((found.documents, -found.hits))[: _SUMMARIES_READ + top]
        chosen = chosen[np.argsort(found.documents[chosen])]
        known = Summaries.load(self._connection, found.documents[chosen])
        chosen = chosen[np.searchsorted(found.documents[chosen], known.numbers)]

        size, hits = len(shingles), found.hits[chosen]
        likely, at_most = size * hits / max(1, hits.max(initial=0)), np.full(len(chosen), float(size))
        if self._index.stored.passages:
            # A list too long to read is boilerplate, which a candidate is assumed to have.
            sure = keys <= ALWAYS_SAMPLED
            sure_hits = found.sure_hits[chosen] + np.count_nonzero(sure & ~was_read)
            at_most = size * _highest_share(sure_hits, int(sure.sum()))
        differing = np.bitwise_count(known.parities ^ parities(query)).sum(axis=1)
        at_most = np.minimum(at_most, (size + known.sizes - _fewest_differences(differing)) / 2)
        at_most = np.minimum(np.ceil(at_most), np.minimum(size, known.sizes))
        sizes = np.full(len(chosen), size)
        likely, at_most = (
            score(self._settings.measure, shared, sizes, known.sizes)
            for shared in (np.minimum(likely, at_most), at_most)
        )
        return known.numbers, likely, at_most

    def _probes(self, query: Ragged) -> Array:
        if self._index.stored.passages:
            count = np.clip(np.count_nonzero(query.values <= ALWAYS_SAMPLED), _LEAST_PROBES, _MOST_PROBES)
            return np.sort(query.values)[:count]
        stored = self._index.stored.settings
        return band_keys(MinHash(stored.signature_length, stored.seed).signatures(query), stored.banding).ravel()

    def _scored(self, shingles: Array, numbers: Array) -> list[Hit]:
        batch = self._index.load(self._connection, numbers)
        sets = Ragged.concatenate([Ragged.of_rows(shingles[None]), shingle_sets(batch.texts, self._settings.shingling)])
        rows = np.arange(1, len(sets))
        shared = overlaps(sets, np.zeros_like(rows), rows, np.zeros_like(rows))
        scores = score(self._settings.measure, shared, sets.sizes[:1], sets.sizes[1:])
        return [
            Hit.of(batch, row, scores[row]) for row in np.flatnonzero((scores >= self._floor) & (shared > 0)).tolist()
        ]


def _highest_share(hits: Array, trials: int) -> Array:
    """The upper end of Wilson's interval."""
    if not trials:
        return np.ones(len(hits))
    spread = _DEVIATIONS**2
    share: Array = (hits + spread / 2 + np.sqrt(spread * (hits * np.maximum(0, 1 - hits / trials) + spread / 4))) / (
        trials + spread
    )
    return share


def _fewest_differences(differing: Array) -> Array:
    """How many shingles two sets differ in, at the least, judged by how many of their parity bits differ."""
    bits = 64 * PARITY_WORDS
    share = np.minimum(differing / bits, 0.5)
    # The variance of the number of odd bins, which is small while few shingles have cancelled each other.
    even = 1 - 2 * share
    deviation = np.sqrt(bits / 4 * np.maximum(0, 1 - even**2 * (1 - 2 * np.log(np.maximum(even, 1e-9)))))
    estimate = -bits / 2 * np.log1p(-2 * np.maximum(0, share - _DEVIATIONS * deviation / bits))
    fewest: Array = np.maximum(differing, estimate)
    return fewest
