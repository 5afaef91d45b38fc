"""A maximal matching, best scores first: no document is in two pairs, and no further pair could be added."""

import numpy as np

from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged
from dedup.groups.copies import Among, find_copies
from dedup.search.join import join
from dedup.search.matcher import Matcher


def match_one_to_one(
    matcher: Matcher, seeking: range, offered: range, records: Array | None = None
) -> tuple[Array, Array, Array]:
    """Arrays of a, b and score, sorted by a. Documents with one number in `records` are never paired."""
    count = len(matcher.buckets.probes)
    sides = [np.arange(side.start, side.stop) for side in dict.fromkeys([seeking, offered])]
    copies = find_copies(matcher, *(sides if records is None else []))
    later = np.flatnonzero((copies.originals != np.arange(count)) & (seeking == offered))
    # On one side, a set of copies can pair up among themselves.
    among_copies = copies.originals[later], copies.originals[later], copies.scores[later]
    found = join(Among(matcher, copies.weights > 0), seeking, offered)
    a, b, scores = map(np.concatenate, zip(among_copies, *found, strict=True))

    order = np.lexsort((b, a, -scores))
    if records is not None:
        order = order[(records[a] != records[b])[order]]
    sets = Ragged.grouped(copies.originals, np.arange(count), count)
    a, b, pairs = _take_greedily(order, a, b, sets.values, sets.offsets)
    if matcher.symmetric and seeking == offered:
        a, b = np.minimum(a, b), np.maximum(a, b)
    order = np.argsort(a)
    return a[order], b[order], scores[pairs[order]]


@kernel
def _take_greedily(order: Array, a: Array, b: Array, members: Array, offsets: Array) -> Array:
    """Each pair joins as many free copies of its two documents as it can. Rows: a, b, and the pair that joined them."""
    free, taken, total = offsets[:-1].copy(), np.empty((3, len(members) // 2), np.int64), 0
    for pair in order:
        first, second = a[pair], b[pair]
        while free[first] < offsets[first + 1] and free[second] + (first == second) < offsets[second + 1]:
            taken[0, total] = members[free[first]]
            free[first] += 1
            taken[1, total], taken[2, total] = members[free[second]], pair
            free[second] += 1
            total += 1
    return taken[:, :total]
