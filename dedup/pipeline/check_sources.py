"""The sources of `check`: reads them, and hands over each with the documents that it is worth aligning with.

Sources are sought for two parts of each document. Part 2n is the text of document n that counts, and part 2n + 1 is
its quotations and references, which are set apart.
"""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from dedup.core.kernel import Array
from dedup.core.monitor import monitor, reading_again
from dedup.core.parallel import ordered_map
from dedup.core.ragged import Ragged, slices_within
from dedup.core.settings import Settings
from dedup.features.shingles import shingle_sequences
from dedup.formats.batches import Documents, map_batches
from dedup.formats.source import PIECE_BYTES, Batch, Source
from dedup.passages.disguises import undisguised
from dedup.passages.retrieval import SOURCES_PER_KEY, SOURCES_PER_STRETCH, Candidates, Retriever, phrase_keys
from dedup.pipeline.authors import Authors, Authorship, Entry
from dedup.pipeline.inputs import as_index

if TYPE_CHECKING:
    from dedup.index.source import IndexSource

Result = TypeVar("Result")
READ_WHOLE_UP_TO = 256 << 20  # bytes of an index; reading finds more reworded sources than its samples do
_BYTES_AT_ONCE = 32 << 20  # of documents; the sources are read once for each such lot


class Wanted(NamedTuple):
    """A source, the documents whose counted text it may have, and those that it shares only set-apart text with."""

    source: Entry
    for_counted: list[int]
    for_set_apart: list[int]

    @staticmethod
    def by_parts(source: Entry, parts: Array) -> "Wanted":
        counted = parts[parts % 2 == 0] // 2
        return Wanted(source, counted.tolist(), np.setdiff1d(parts // 2, counted).tolist())


Sources = Generator[Wanted, None, None]


def sources_for(
    entries: Sequence[Entry],
    texts: Sequence[tuple[str, str]],
    archive: Documents | None,
    each_other: bool,
    authors: Authors,
    authorship: Authorship,
    settings: Settings,
    whole: bool,
) -> Sources:
    """Yield the sources in `archive`, and the documents themselves if there is none or `each_other` asks for them."""
    if archive is None and len(np.unique(authors.numbers)) == 1:
        cause = "there is only one document" if len(texts) == 1 else "all the documents have one author"
        monitor().warn(f"nothing was compared, because {cause}; --against names sources")
    parts = Ragged.of_texts(f"{part}\n" for both in texts for part in both)
    if archive is not None:
        with closing(_against(parts, archive, authors, authorship, settings, whole)) as outside:
            # A document that the archive holds too is listed once.
            yield from (found for found in outside if not (each_other and authors.row_of(found.source) is not None))
    if archive is None or each_other:
        yield from _among(entries, parts, authors.numbers, settings)


def _among(entries: Sequence[Entry], parts: Ragged, authors: Array, settings: Settings) -> Sources:
    """Yield each document as a source, with the documents to align with it. Every pair is aligned both ways."""
    texts = Ragged(parts.values, parts.offsets[::2].copy())
    pieces = [np.arange(piece.start, piece.stop) for piece in slices_within(texts.sizes, PIECE_BYTES)]
    pairs = [np.empty(0, np.int64)]
    for lot in _lots(parts):
        retriever = Retriever(phrase_keys(parts.take(lot)), 2)
        looked_up = ordered_map(retriever.look_up, map(texts.take, pieces), settings.threads)
        for rows, found in zip(pieces, looked_up, strict=True):
            retriever.add(found, rows[0])
        chosen, sources = _chosen(retriever, authors[lot // 2], authors)
        documents, halves = np.divmod(lot[chosen], 2)
        pairs += [sources * len(parts) + 2 * documents + halves, documents * len(parts) + 2 * sources + halves]
    sources, seekers = np.divmod(np.unique(np.concatenate(pairs)), max(1, len(parts)))
    wanted = Ragged.grouped(sources, seekers, len(texts))
    monitor().stage("Aligning", len(seekers))
    for number in np.flatnonzero(wanted.sizes).tolist():
        yield Wanted.by_parts(entries[number], wanted[number])
        monitor().advance(len(wanted[number]))


def _against(
    parts: Ragged, archive: Documents, authors: Authors, authorship: Authorship, settings: Settings, whole: bool
) -> Sources:
    """Yield each source with the documents to align with it. A large index is read in full only if `whole`."""
    indexes = [index for source in archive.sources if (index := as_index(source))]
    for index in indexes:
        authors.recognise_in(index)
    for turn, lot in enumerate(_lots(parts)):
        restricted: dict[Source, Source] = {
            index: _candidates_in(index, parts.take(lot).texts())
            for index in indexes
            if not whole and index.stored.passages and os.path.getsize(index.name) > READ_WHOLE_UP_TO
        }
        sides = authorship.asking_where_known(
            replace(archive, sources=[restricted.get(one, one) for one in archive.sources])
        )
        retriever = Retriever(phrase_keys(parts.take(lot)), 2)
        with reading_again() if turn else nullcontext():
            writers = authors.of(_searched(sides, retriever, authorship, settings))
        unread = sum((index.size or 0) - (part.size or 0) for index, part in restricted.items())
        monitor().summary.against = len(writers) + unread
        if not (unread or turn) and (not len(writers) or len(np.union1d(writers, authors.numbers)) == 1):
            monitor().warn("nothing was compared, because --against has no document by anyone else")
        chosen, sources = _chosen(retriever, authors.numbers[lot // 2], writers)
        del retriever  # aligning needs the memory
        yield from _wanted(sides, Ragged.grouped(sources, lot[chosen], len(writers)), authorship, settings)


def _searched(
    sides: Sequence[Documents], retriever: Retriever, authorship: Authorship, settings: Settings
) -> Iterator[Entry]:
    """Yield every source, once the retriever has looked its phrases up."""
    count = 0
    for batches, found in _read(sides, retriever.look_up, settings, "Searching the sources"):
        retriever.add(found, count)
        for batch in batches:
            count += len(batch)
            yield from authorship.entries(batch)


def _lots(parts: Ragged) -> list[Array]:
    """Divide the numbers of the parts into lots. A document's two parts stay together."""
    sizes = np.diff(parts.offsets[::2])
    return [np.arange(2 * lot.start, 2 * lot.stop) for lot in slices_within(sizes, _BYTES_AT_ONCE)]


def _chosen(retriever: Retriever, authors: Array, source_authors: Array) -> tuple[Array, Array]:
    if len(source_authors) <= SOURCES_PER_STRETCH:
        documents, sources = np.nonzero(authors[:, None] != source_authors)
        return documents, sources
    return _noted(retriever.candidates(authors, source_authors))


def _noted(candidates: Candidates) -> tuple[Array, Array]:
    if candidates.is_crowded:
        monitor().note(f"Some text is in more than {SOURCES_PER_STRETCH} sources; not all of them are listed.")
    return candidates.documents, candidates.sources


def _read(
    sides: Sequence[Documents], stage: Callable[[Ragged], Result], settings: Settings, title: str
) -> Iterator[tuple[list[Batch], Result]]:
    for side in sides:
        yield from map_batches(side, stage, settings, title)


def _wanted(sides: Sequence[Documents], wanted: Ragged, authorship: Authorship, settings: Settings) -> Iterator[Wanted]:
    first, sizes = 0, wanted.sizes
    sides = [side.with_regions() for side in sides if sizes.any()]
    with reading_again():
        for batches, _ in _read(sides, lambda texts: None, settings, "Aligning"):
            for batch in batches:
                if sizes[first : first + len(batch)].any():
                    numbered = zip(range(first, len(sizes)), authorship.entries(batch), strict=False)
                    yield from (Wanted.by_parts(entry, wanted[number]) for number, entry in numbered if sizes[number])
                first += len(batch)


def _candidates_in(index: "IndexSource", texts: list[str]) -> "IndexSource":
    """Select the stored documents that share the most, and the rarest, sampled shingles with each stretch of text."""
    from dedup.index.postings import Postings

    monitor().note(f"Searching {index.name} by its samples, as it is large; --sensitivity high reads all of it.")
    shingles = shingle_sequences(Ragged.of_texts(map(undisguised, texts)), index.stored.settings.shingling)
    retriever = Retriever(shingles, 1)
    with index.database.reading() as connection:
        parts = np.array_split(retriever.keys, len(retriever.keys) // (1 << 16) + 1)
        lists = Ragged.concatenate([Postings(connection, "samples").find(keys)[0] for keys in parts])
    first_few = Ragged.of_spans(lists.values, lists.offsets[:-1], np.minimum(lists.sizes, SOURCES_PER_KEY))
    numbers, holders = np.unique(first_few.values, return_inverse=True)
    unrelated = np.zeros(len(texts), np.int64), np.ones(len(numbers), np.int64)
    _, chosen = _noted(retriever.rank(Ragged(holders, first_few.offsets), lists.sizes, 0.0, *unrelated))
    return index.restricted_to(numbers[np.unique(chosen)])
