"""Reads the input, and what it is compared against, into one corpus."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from dedup.errors import UsageError
from dedup.formats.batches import Documents
from dedup.formats.source import Source
from dedup.jobs.ignoring import with_ignored
from dedup.jobs.inputs import as_index, identity_of, rereadable
from dedup.monitor import monitor
from dedup.search.corpus import Corpus, open_corpus
from dedup.search.matcher import Matcher, ShingleMatcher
from dedup.settings import Settings


@dataclass(frozen=True)
class Sides:
    corpus: Corpus
    inputs: range
    against: range

    def matcher(self, seeking: range, offered: range) -> Matcher:
        """Documents in `seeking` look for matches among those in `offered`. A corpus serves one matcher."""
        return ShingleMatcher(self.corpus, seeking, offered)


@contextmanager
def read_sides(
    documents: Documents,
    against: Documents | None,
    settings: Settings,
    containing: bool,
    count_characters: bool = False,
) -> Iterator[Sides]:
    if settings.ignore_common and settings.ignored is None:
        documents, against = rereadable(documents), against and rereadable(against)
    settings = with_ignored(settings, documents, against)
    monitor().facts["search"] = describe_search(settings)
    with open_corpus(settings, count_characters) as corpus:
        corpus.read(documents)
        inputs = range(len(corpus))
        monitor().counts["blank"] += int((corpus.column("sizes") == 0).sum())
        if against is not None:
            sources = [_narrowed(source, corpus, inputs, containing) for source in against.sources]
            corpus.read(replace(against, sources=sources), counted_as="against")
        yield Sides(corpus, inputs, range(len(inputs), len(corpus)))


def _narrowed(source: Source, corpus: Corpus, inputs: range, containing: bool) -> Source:
    if not (index := as_index(source)):
        return source
    from dedup.index.narrowing import narrow

    part = narrow(index, corpus, inputs, containing)
    monitor().counts["against"] += index.size - part.size
    return part


def without_inputs(against: Documents, documents: Documents) -> Documents:
    """A file on both sides counts as input only. Otherwise each of its records would be removed for itself."""
    inputs = set(map(identity_of, documents.sources))
    others = [source for source in against.sources if identity_of(source) not in inputs]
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
