"""`pairs`: every pair of near-duplicates, or a matching of them."""

from collections.abc import Iterable, Iterator
from typing import Unpack

import numpy as np

from dedup.arrays.kernel import Array
from dedup.formats.batches import Catalog
from dedup.groups.matching import match_one_to_one
from dedup.jobs.inputs import DocumentsLike, identity_of
from dedup.jobs.request import Request
from dedup.jobs.sides import read_sides
from dedup.monitor import monitor
from dedup.results import Pair, make_pair
from dedup.search.join import join
from dedup.settings import Options

_NAMED_AT_ONCE = 1 << 14


def pairs(
    documents: DocumentsLike,
    *,
    against: DocumentsLike | None = None,
    containing: bool = False,
    one_to_one: bool = False,
    **options: Unpack[Options],
) -> Iterator[Pair]:
    """Yield each pair that meets the threshold, with its exact score, sorted by the order of `a` and then `b`.

    With `against`, only pairs across the two sides. `containing` finds the documents of `against` inside the input.
    `one_to_one` takes pairs from the best score down, and leaves out each that has a document already taken.
    """
    return _pairs(Request.of(documents, against, containing, options), one_to_one)


def _pairs(request: Request, one_to_one: bool) -> Iterator[Pair]:
    with read_sides(request.inputs, request.against, request.settings, request.containing) as sides:
        catalog = sides.corpus.catalog
        seeking, offered = sides.inputs, sides.inputs if request.against is None else sides.against
        if request.containing:
            seeking, offered = offered, seeking
        matcher, records = sides.matcher(seeking, offered), _records(request, catalog)
        found: Iterable[tuple[Array, Array, Array]] = join(matcher, seeking, offered)
        if one_to_one:
            found = [matching := match_one_to_one(matcher, seeking, offered, records)]
            monitor().counts["unmatched"] += len(sides.inputs) - len(matching[0]) * (2 if seeking == offered else 1)
        for a, b, scores in found:
            if records is not None:
                different = records[a] != records[b]
                a, b, scores = a[different], b[different], scores[different]
            for start in range(0, len(a), _NAMED_AT_ONCE):
                part = slice(start, start + _NAMED_AT_ONCE)
                a_names, b_names = catalog.ids_and_places(a[part]), catalog.ids_and_places(b[part])
                yield from map(make_pair, a_names, b_names, request.settings.reported(scores[part].tolist()))


def _records(request: Request, catalog: Catalog) -> Array | None:
    """If a file is on both sides: for each document, a number that it shares only with its other reading."""
    files = [set(map(identity_of, side.sources)) for side in request.sides]
    if len(files) == 1 or files[0].isdisjoint(files[1]):
        return None
    numbers: dict[tuple[object, int], int] = {}
    located = map(catalog.locate, range(len(catalog)))
    records = ((identity_of(labels.source), int(labels.numbers[row])) for labels, row in located)
    return np.array([numbers.setdefault(record, len(numbers)) for record in records], np.int64)
