"""Large buckets whose members meet through a blocked matrix product: one for all, or one for each k-means cell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.monitor import monitor
from dedup.parallel import ordered_map
from dedup.search.buckets import Buckets, Members
from dedup.search.space import TILE_COLUMNS, TILE_ROWS, Space, in_steps
from dedup.text.tokens import hash_rows
from dedup.vectors.blas import single_threaded_blas
from dedup.vectors.kmeans import kmeans, nearest_centres

_TRAINING_POINTS_PER_CELL = 32
_LEAST_NEAR, _MOST_NEAR = 3, 32  # cells that a document looks into, its own among them
_SAMPLED_DOCUMENTS, _SAMPLED_PAIRS = 1000, 1 << 18


@dataclass(frozen=True)
class Cells(Buckets):
    space: Space

    def members(self, ranks: Array) -> Members:
        return _ScreenedMembers(self, ranks)

    def traits(self) -> Array:
        points = self.space.points
        return hash_rows(Ragged(points.values.view(np.uint8), points.offsets * points.values.itemsize))


def one_cell(space: Space) -> Cells:
    """Everyone meets everyone."""
    count = len(space.points)
    rows = Ragged.of_rows(np.zeros((count, 1), np.int32), space.points.sizes > 0)
    return Cells(rows, rows, 1, space)


def kmeans_cells(space: Space, seeking: Array, offered: Array) -> tuple[Cells, str]:
    """Two documents meet if the cell of either is among the other's nearest. Also say what share of the pairs do.

    One sample of the true pairs decides how many cells are near, and another measures the recall.
    """
    settings = space.settings
    generator = np.random.RandomState(settings.seed)
    nearest, count = _nearest_cells(space, generator)
    drawn = generator.permutation(seeking)[: 2 * _SAMPLED_DOCUMENTS]
    deciding, measuring = (_cells_needed(space, nearest, drawn[half::2], offered) for half in (0, 1))
    wanted = np.quantile(deciding, settings.recall, method="higher") if len(deciding) else 0
    near = int(min(max(wanted, _LEAST_NEAR), nearest.shape[1]))

    # Each cell is two buckets, of residents and of visitors. Visitors do not meet each other.
    residents, usable = 2 * nearest[:, :near], space.points.sizes > 0
    homes = Ragged.of_rows(residents + (np.arange(near) > 0).astype(np.int32), usable)
    probes = Ragged.of_rows(np.hstack([residents, residents[:, :1] + 1]), usable)
    measured = "a sample had no pair to measure the recall on"
    if len(measuring):
        measured = f"they find {np.mean(measuring <= near):.2%} of the {len(measuring):,} pairs of a sample"
    return Cells(probes, homes, 2 * count, space), f"the nearest {near} of {count:,} k-means cells; {measured}"


def _nearest_cells(space: Space, generator: np.random.RandomState) -> tuple[Array, int]:
    """For each document its nearest cells, in order, and how many cells there are."""
    settings, documents = space.settings, space.usable(range(len(space.points)))
    count = math.isqrt(len(documents))
    training = np.sort(generator.permutation(documents)[: count * _TRAINING_POINTS_PER_CELL])
    monitor().stage("Clustering")
    with single_threaded_blas():
        centres = kmeans(space.outlines(training), count, settings.seed, settings.threads)
        nearest = np.zeros((len(space.points), min(len(centres), _MOST_NEAR)), np.int32)

        def assign(rows: Array) -> None:
            nearest[rows] = nearest_centres(space.outlines(rows), centres, nearest.shape[1])

        list(ordered_map(assign, in_steps(documents, TILE_ROWS), settings.threads))
    return nearest, len(centres)


def _cells_needed(space: Space, nearest: Array, sample: Array, offered: Array) -> Array:
    """For each true pair of the sampled documents, how many cells must count as near for it to be found."""
    count = len(space.points)
    members = one_cell(space).members(np.arange(count))
    members.join(offered)
    a, b, _ = members.candidates(sample, np.zeros_like(sample), np.full_like(sample, count), _SAMPLED_PAIRS)
    true = space.scores(a, b) >= space.settings.floor
    first, second = nearest[a[true]], nearest[b[true]]
    meet = (first == second[:, :1]) | (second == first[:, :1])
    return np.where(meet.any(axis=1), meet.argmax(axis=1) + 1, _MOST_NEAR + 1)


class _ScreenedMembers(Members):
    def __init__(self, cells: Cells, ranks: Array) -> None:
        super().__init__(cells, ranks)
        self._space = cells.space

    def candidates(self, documents: Array, lowest: Array, beyond: Array, budget: int) -> tuple[Array, Array, int]:
        count, done, counts = len(self._ranks), len(documents), np.zeros(len(documents), np.int64)
        probes = self._probes.take(documents)
        visits = Ragged.grouped(probes.values, probes.owners().astype(np.int64), len(self._ends))

        def tiles() -> Iterator[tuple[Array, Array]]:
            for cell in np.flatnonzero(visits.sizes).tolist():
                members = self._members[self._starts[cell] : self._ends[cell]].astype(np.int64)
                ranks = self._ranks[members]
                for turns in in_steps(visits[cell], TILE_ROWS):
                    first, last = np.searchsorted(ranks, [lowest[turns].min(), beyond[turns].max()])
                    for others in in_steps(members[first:last], TILE_COLUMNS):
                        if turns[0] < done:
                            yield turns[turns < done], others

        def screen(tile: tuple[Array, Array]) -> tuple[Array, Array]:
            rows, columns = self._space.screen(documents[tile[0]], tile[1], self._space.settings.floor)
            turns, met = tile[0][rows], tile[1][columns]
            wanted = (
                (lowest[turns] <= self._ranks[met]) & (self._ranks[met] < beyond[turns]) & (documents[turns] != met)
            )
            return turns[wanted], met[wanted]

        found, total = [np.empty(0, np.int64)], 0
        with single_threaded_blas():
            for turns, met in ordered_map(screen, tiles(), self._space.settings.threads):
                found.append((turns * count + met)[turns < done])
                total += len(found[-1])
                np.add.at(counts, turns, 1)
                if total > 2 * budget:  # later documents wait for the next call
                    done = min(done, int(np.searchsorted(np.cumsum(counts[:done]), budget)) + 1)
                    found = [pairs[pairs < done * count] for pairs in [np.concatenate(found)]]
                    total = min(len(found[0]), budget)
        pairs = np.sort(np.concatenate(found))
        turns, met = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
        return documents[turns], met, done
