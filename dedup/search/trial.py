"""How the bands do on real documents: a sample of them is scored exactly against all the others."""

from dataclasses import dataclass

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged, slices_within
from dedup.lsh.bands import band_keys
from dedup.lsh.families import signatures_of
from dedup.lsh.verdicts import accepted
from dedup.monitor import monitor
from dedup.parallel import ordered_map
from dedup.search.corpus import Corpus
from dedup.search.scorers import Inverted, scorer_for
from dedup.settings import Settings

SAMPLED_DOCUMENTS = 1000
_WIDELY_SCORED_PAIRS = 5_000_000  # distant pairs are so common that a part of the sample has enough of them
_VALUES_AT_ONCE, _DOCUMENTS_AT_ONCE = 1 << 19, 1024


@dataclass(frozen=True)
class Trial:
    """Counts are of ordered pairs, of a sampled document and any other."""

    sampled: int
    usable: int  # documents that are not blank
    candidates: int
    pairs: int
    found: int
    bins: Array  # a row for each bin of scores: its pairs, the sum of their scores, and how many are candidates


def run_trial(corpus: Corpus, settings: Settings, edges: Array) -> Trial:
    """`edges` are ascending scores, each the least of a bin."""
    sizes, banding = corpus.column("sizes"), settings.banding
    usable = np.flatnonzero(sizes)
    sample = np.random.RandomState(settings.seed).permutation(usable)[:SAMPLED_DOCUMENTS]
    queries = corpus.points(sample)
    query_signatures = signatures_of(queries, settings)
    scorer, buckets = scorer_for(queries, settings), Inverted(Ragged.of_rows(band_keys(query_signatures, banding)))
    floors = np.full(len(sample), settings.floor)
    floors[: max(1, _WIDELY_SCORED_PAIRS // max(1, len(usable)))] = min(edges[0], settings.floor)

    def count(documents: Array) -> tuple[Array, Array]:
        points = corpus.points(documents)
        signatures = signatures_of(points, settings)
        is_candidate = np.zeros((len(sample), len(documents)), np.bool_)
        for a, b, _ in buckets.shared(Ragged.of_rows(band_keys(signatures, banding))):
            is_candidate[a, b] = sample[a] != documents[b]
            if banding.needs_signatures:
                is_candidate[a, b] &= accepted(np.vstack([query_signatures, signatures]), banding, a, len(sample) + b)
        totals, bins = np.array([is_candidate.sum(), 0, 0, len(documents)]), np.zeros((len(edges), 3))
        for a, b, scores in scorer.above(points, floors):
            others = sample[a] != documents[b]
            scores, found = scores[others], is_candidate[a[others], b[others]]
            totals[1:3] += (scores >= settings.floor).sum(), found[scores >= settings.floor].sum()
            numbers = np.maximum(0, np.searchsorted(edges, scores, "right") - 1)
            bins += np.stack([np.bincount(numbers, weights, len(edges)) for weights in (None, scores, found)], axis=1)
        return totals, bins

    weights = np.maximum(sizes[usable], _VALUES_AT_ONCE // _DOCUMENTS_AT_ONCE)
    parts = (usable[part] for part in slices_within(weights, _VALUES_AT_ONCE))
    totals, bins = np.zeros(4, np.int64), np.zeros((len(edges), 3))
    monitor().stage("Measuring", len(usable))
    for part_totals, part_bins in ordered_map(count, parts, settings.threads):
        totals, bins = totals + part_totals, bins + part_bins
        monitor().advance(int(part_totals[3]))
    candidates, pairs, found, _ = totals.tolist()
    return Trial(len(sample), len(usable), candidates, pairs, found, bins)
