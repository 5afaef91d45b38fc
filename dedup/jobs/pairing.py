"""`pairs`: every pair of near-duplicates."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Unpack

from dedup.formats.batches import Catalog, Documents
from dedup.jobs.inputs import DocumentsLike, as_documents, identity_of, settings_for
from dedup.jobs.sides import check_containing, read_sides
from dedup.results import Pair, make_pair
from dedup.search.join import join
from dedup.settings import Options, Settings


def pairs(
    documents: DocumentsLike,
    *,
    against: DocumentsLike | None = None,
    containing: bool = False,
    **options: Unpack[Options],
) -> Iterator[Pair]:
    """Yield each pair that meets the threshold, with its exact score, sorted by the order of `a` and then `b`.

    With `against`, only pairs across the two sides. `containing` finds the documents of `against` inside the input.
    """
    if containing:
        options["measure"] = options.get("measure") or "containment"
    inputs, others = as_documents(documents), None if against is None else as_documents(against)
    settings = settings_for(options, inputs, others)
    check_containing(containing, others, settings)
    return _pairs(inputs, others, containing, settings)


def _pairs(inputs: Documents, against: Documents | None, containing: bool, settings: Settings) -> Iterator[Pair]:
    on_both_sides = against and set(map(identity_of, inputs.sources)) & set(map(identity_of, against.sources))
    with read_sides(inputs, against, settings, containing) as sides:
        catalog = sides.corpus.catalog
        seeking, offered = sides.inputs, sides.inputs if against is None else sides.against
        if containing:
            seeking, offered = offered, seeking
        name = lru_cache(maxsize=1 << 16)(catalog.id_and_place)
        for found in join(sides.matcher(seeking, offered), seeking, offered):
            for a, b, score in zip(*(column.tolist() for column in found), strict=True):
                if not (on_both_sides and _record(catalog, a) == _record(catalog, b)):
                    yield make_pair(name(a), name(b), score)


def _record(catalog: Catalog, document: int) -> tuple[object, int]:
    labels, row = catalog.locate(document)
    return identity_of(labels.source), int(labels.numbers[row])
