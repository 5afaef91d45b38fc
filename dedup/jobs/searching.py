"""`similar`: the documents that are most like some queries."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Unpack

import numpy as np

from dedup.arrays.ragged import Ragged
from dedup.errors import UsageError
from dedup.formats.batches import Documents, each_document, report
from dedup.jobs.ignoring import with_ignored
from dedup.jobs.inputs import DocumentsLike, as_documents, as_index, rereadable, settings_for
from dedup.monitor import monitor
from dedup.results import Document, Ranking, make_match
from dedup.search.ranking import Hit, best_of_all
from dedup.search.snippets import snippets as make_snippets
from dedup.settings import Options, Settings, check_integer
from dedup.text.shingles import shingle_sets

if TYPE_CHECKING:
    from dedup.index.source import IndexSource

_QUERY_CHARACTERS_AT_ONCE = 1 << 24
_QUERIES_AT_ONCE = 2048
_SCORED_WHOLE = 100  # documents; so small an index is quicker to score than to search


def similar(
    queries: DocumentsLike | None = None,
    *,
    against: DocumentsLike,
    id: str | None = None,
    top: int = 10,
    snippets: bool = False,
    **options: Unpack[Options],
) -> Iterator[Ranking]:
    """Yield the `top` matches of each query, best first, with exact scores. No threshold applies unless one is given.

    `id` names a document of `against` as the query; it is not its own match. Files are scored in full. An index picks
    its candidates by sampled shingles, and can miss one unless `method` is "exact".
    """
    if (queries is None) == (id is None):
        raise UsageError("give either queries or an id")
    check_integer("top", top, 1)
    others = rereadable(as_documents(against))
    asked = None if queries is None else as_documents(queries)
    settings = with_ignored(settings_for(options, others, asked), others)
    floor = 0.0 if options.get("threshold") is None else settings.threshold
    documents = iter([_with_id(others, str(id), settings)]) if asked is None else each_document(asked, settings)
    return _rankings(documents, others, settings, top, floor, snippets, is_member=asked is None)


def _rankings(
    queries: Iterator[Document],
    against: Documents,
    settings: Settings,
    top: int,
    floor: float,
    snippets: bool,
    is_member: bool,
) -> Iterator[Ranking]:
    report(against.problems, settings.strict)
    against = replace(against, problems=())
    for chunk in _chunks(queries):
        texts = Ragged.of_texts(query.text for query in chunk)
        shingles = shingle_sets(texts, settings.shingling)
        monitor().counts["blank"] += int((shingles.sizes == 0).sum())
        best: list[list[Hit]] = [[] for _ in chunk]
        for index, sources in groupby(against.sources, as_index):
            side = replace(against, sources=list(sources))
            if index is None:
                found = best_of_all(shingles, side, settings, top + is_member, floor)
            else:
                found = _best_of_index(shingles, index, settings, top + is_member, floor)
            best = [
                sorted(earlier + later, key=lambda hit: -hit.score) for earlier, later in zip(best, found, strict=True)
            ]
        for row, (query, hits) in enumerate(zip(chunk, best, strict=True)):
            hits = [hit for hit in hits if not (is_member and (hit.id, hit.at) == (query.id, query.at))][:top]
            matches = [make_match((hit.id, hit.at), hit.score) for hit in hits]
            shown = make_snippets(texts[row].tobytes(), [hit.text for hit in hits]) if snippets and hits else []
            for match, snippet in zip(matches, shown, strict=False):
                match.snippet = snippet
            yield Ranking(query.id, matches)


def _best_of_index(
    shingles: Ragged, index: "IndexSource", settings: Settings, top: int, floor: float
) -> list[list[Hit]]:
    from dedup.index.nearest import Nearest, obstacle

    found: list[list[Hit] | None] = [None if size else [] for size in shingles.sizes]
    if settings.method != "exact" and index.size > _SCORED_WHOLE:
        if reason := obstacle(index, settings, floor):
            monitor().note(f"Scoring all of {index.name}: {reason}.")
        else:
            with index.database.reading() as connection:
                nearest = Nearest(index, connection, settings, top, floor)
                found = [nearest.find(shingles[row]) if hits is None else hits for row, hits in enumerate(found)]
    if unsure := [row for row, hits in enumerate(found) if hits is None]:
        scored = best_of_all(shingles.take(np.array(unsure)), Documents([index]), settings, top, floor)
        for row, hits in zip(unsure, scored, strict=True):
            found[row] = hits
    return [hits or [] for hits in found]


def _with_id(documents: Documents, wanted: str, settings: Settings) -> Document:
    for index, sources in groupby(documents.sources, as_index):
        side = replace(documents, sources=[index.with_id(wanted)] if index else list(sources), problems=())
        if found := next((document for document in each_document(side, settings) if document.id == wanted), None):
            return found
    raise UsageError(f"no document has the id {wanted!r}")


def _chunks(queries: Iterator[Document]) -> Iterator[list[Document]]:
    chunk, characters = [], 0
    for query in queries:
        chunk.append(query)
        characters += len(query.text)
        if characters >= _QUERY_CHARACTERS_AT_ONCE or len(chunk) == _QUERIES_AT_ONCE:
            yield chunk
            chunk, characters = [], 0
    if chunk:
        yield chunk
