"""Reads the input, and what it is compared against, into one corpus."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from dedup.errors import UsageError
from dedup.formats.batches import Documents
from dedup.formats.files import FileSource
from dedup.formats.source import Source
from dedup.monitor import monitor
from dedup.search.corpus import Corpus, open_corpus
from dedup.settings import Settings


@dataclass(frozen=True)
class Sides:
    corpus: Corpus
    inputs: range
    against: range


@contextmanager
def read_sides(
    documents: Documents, against: Documents | None, settings: Settings, count_characters: bool = False
) -> Iterator[Sides]:
    monitor().facts["search"] = describe_search(settings)
    with open_corpus(settings, count_characters) as corpus:
        corpus.read(documents)
        inputs = range(len(corpus))
        monitor().counts["blank"] += int((corpus.column("sizes") == 0).sum())
        if against is not None:
            corpus.read(against, counted_as="against")
        yield Sides(corpus, inputs, range(len(inputs), len(corpus)))


def file_identity(source: Source) -> object:
    return source.file.identity if isinstance(source, FileSource) else source


def without_inputs(against: Documents, documents: Documents) -> Documents:
    """A file on both sides counts as input only. Otherwise each of its records would be removed for itself."""
    inputs = set(map(file_identity, documents.sources))
    others = [source for source in against.sources if file_identity(source) not in inputs]
    if len(others) < len(against.sources):
        monitor().note("Files that are on both sides count as input only.")
    return replace(against, sources=others)


def check_containing(containing: bool, against: Documents | None, settings: Settings) -> None:
    if containing and (against is None or settings.measure != "containment"):
        raise UsageError("--containing needs --against, and goes with --measure containment only")


def describe_search(settings: Settings) -> str:
    measure = f"{'Jaccard' if settings.measure == 'jaccard' else settings.measure} {settings.threshold:g} or more"
    if not settings.uses_bands:
        return f"{measure}; no pair is missed"
    recall = min(settings.banding.probability(settings.threshold), 0.9999 if settings.threshold < 1 else 1)
    return f"{measure}; {settings.banding} find {recall:.2%} of the pairs at the threshold"
