"""One document while it is checked: which of its words count, and what each source has of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dedup.core.kernel import Array
from dedup.passages.alignment import Aligner, Span, passage_of
from dedup.passages.citations import Citations
from dedup.passages.disguises import find_disguises
from dedup.passages.exclusions import character_spans, covered, words_within
from dedup.passages.front_matter import find_cover_sheet, find_preamble
from dedup.passages.layout import Layout
from dedup.passages.meaning import Run, passages_in
from dedup.passages.prose import Prose
from dedup.passages.quotations import Quotation, fair_quotations, find_quotations
from dedup.passages.references import find_references
from dedup.passages.results import Checked, Credit, Kind, Mark, Overlap, Passage, SourceText, Texts
from dedup.passages.retrieval import blanked

_NEARBY = 200  # characters on either side of a passage, in which a citation may have been copied along with it
_TOUCHING = 2  # characters between a passage and hidden ones that still belong to it, such as a full stop
_CONTEXT = 3  # characters on either side of a disguise that the source must have too, for it to be none


class Counting(NamedTuple):
    """Whether quotations and references count like any other words."""

    quotes: bool = False
    references: bool = False


class Source(NamedTuple):
    """A document that submissions are compared with."""

    id: str
    at: str
    layout: Layout
    aligner: Aligner
    shown: SourceText


class Submission:
    """Words are counted, set apart or left out. What is set apart is still matched, so that a reader can count it."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.prose = layout, Prose(layout.seen)
        self._citations = Citations(layout)
        self._excluded, self._apart, self._quoted, self._cited, self._matched = np.zeros((5, len(self.prose)), np.bool_)
        self._paraphrased, self._in_references = np.zeros((2, len(self.prose)), np.bool_)
        self._marks = [Mark(*extent, "hidden") for extent in layout.extents("hidden")]
        self._disguises: set[Mark] = set()
        self._overlaps: list[tuple[Overlap, SourceText]] = []
        self._set_apart: list[tuple[Overlap, SourceText]] = []

    @property
    def words(self) -> int:
        return len(self.prose) - int(np.count_nonzero(self._excluded))

    @property
    def excluded(self) -> Array:
        """Which words do not count."""
        return self._excluded

    def exclude(self, template: Array, common: Array, counting: Counting) -> None:
        """Decide which words count. `template` and `common` choose those of the assignment and of most of the class."""
        layout, prose = self.layout, self.prose
        self._exclude(template, "template")
        self._exclude(words_within(prose, layout.extents("running head")), "running head")
        self._exclude(words_within(prose, find_preamble(layout.seen)), "preamble")
        self._exclude(words_within(prose, find_cover_sheet(layout.body)), "cover sheet")
        references = words_within(prose, find_references(layout))
        # The titles in a reference list have quotation marks too.
        quotations = [
            one for one in find_quotations(layout, prose, self._citations) if not references[one.first : one.stop].all()
        ]
        self._quoted = self._words_of(quotations) & ~references
        self._cited = self._words_of(one for one in quotations if one.is_cited)
        fair = self._words_of(fair_quotations(quotations, prose, self._excluded | references)) & ~references
        if not counting.references:
            self._in_references = self._exclude(references, "references")
            self._apart |= self._in_references
        if not counting.quotes:
            self._apart |= self._exclude(fair, "quotation")
        self._exclude(common, "common")

    def sought_texts(self) -> tuple[str, str]:
        """Return the texts for which sources are worth finding: the words that count, and those that are set apart."""
        counted, apart = (character_spans(self.prose, words) for words in (self._excluded, self._apart))
        return blanked(self.prose.text, counted), " ".join(self.prose.text[start:end] for start, end in apart)

    def gains_from(self, source: Source) -> bool:
        """Tell whether a source has some of the words that are set apart, and that no earlier source had."""
        return source.aligner.has_some_of(self.prose, self._apart & ~self._matched)

    def compare(self, source: Source) -> int:
        """Note what a source has, and return the number of the counted words among it."""
        spans = [span for span in source.aligner.spans(self.prose, self._excluded) if not self._only_cites(span)]
        if spans:
            overlap = self._overlap(spans, source, self.words)
            self._overlaps.append((overlap, source.shown))
            for passage in overlap.passages:
                self._disguises.update(self._disguises_in(passage, source.layout.stored))
        # A whole class may cite one work, so a source is listed for what is set apart only if it adds to that.
        if self.gains_from(source):
            apart = source.aligner.spans(self.prose, ~self._apart)
            if apart := [span for span in apart if not self._matched[span.first : span.stop].all()]:
                self._set_apart.append((self._overlap(apart, source, len(self.prose)), source.shown))
        return _length(spans)

    def add_runs(self, source: Source, runs: list[Run], kind: Kind) -> int:
        """Note what a source has by its meaning, and return the number of counted words copied from it in all.

        Earlier passages stay as they are. Paraphrases come last, since they take only words that are not copied.
        """
        key = source.id, source.at, source.shown
        places = (place for place, (one, shown) in enumerate(self._overlaps) if (one.id, one.at, shown) == key)
        place = next(places, len(self._overlaps))
        known = self._overlaps[place][0] if place < len(self._overlaps) else Overlap(source.id, 0.0, [], source.at)
        taken = self._excluded | words_within(self.prose, [passage[:2] for passage in known.passages])
        if kind == "paraphrased":
            taken |= self._matched
        spans = [span for run in runs for span in passages_in(run, kind, self.prose, taken)]
        copied = round(known.copied * self.words)
        if spans:
            passages = sorted([*known.passages, *(self._passage(span, source, kind) for span in spans)])
            if kind == "paraphrased":
                known = replace(known, passages=passages, paraphrased=_length(spans) / self.words)
            else:
                copied += _length(spans)
                known = replace(known, passages=passages, copied=copied / self.words)
            self._overlaps[place : place + 1] = [(known, source.shown)]
        return copied

    def result(self, id: str, at: str) -> Checked:
        copied = int(np.count_nonzero(self._matched & ~self._excluded)) / max(1, self.words)
        return Checked(
            id,
            copied,
            [overlap for overlap, _ in _ranked(self._overlaps)],
            at,
            self.words,
            sorted(self._marks),
            sorted(self._disguises),
            quoted=int(np.count_nonzero(self._quoted)) / max(1, len(self.prose)),
            set_apart=[overlap for overlap, _ in _ranked(self._set_apart)],
            paraphrased=int(np.count_nonzero(self._paraphrased)) / max(1, self.words),
        )

    def texts(self) -> Texts:
        sources, set_apart = ([text for _, text in _ranked(found)] for found in (self._overlaps, self._set_apart))
        return Texts(self.layout.stored, sources, set_apart, self.prose.starts)

    def _exclude(self, words: Array, reason: str) -> Array:
        """Return those of the words that no earlier reason excluded."""
        new: Array = words & ~self._excluded
        if new.any():
            self._marks += [Mark(*span, reason) for span in character_spans(self.prose, new)]
            self._excluded |= new
        return new

    def _words_of(self, quotations: Iterable[Quotation]) -> Array:
        bounds = np.array([(one.first, one.stop) for one in quotations], np.int64).reshape(-1, 2)
        return covered(len(self.prose), bounds[:, 0], bounds[:, 1])

    def _only_cites(self, span: Span) -> bool:
        """Tell whether a match is mostly names and years, which writers share when they cite the same works."""
        return bool(self._in_citations[span.first : span.stop].mean() > 0.5)

    @cached_property
    def _in_citations(self) -> Array:
        return words_within(self.prose, self._citations.extents)

    def _overlap(self, spans: list[Span], source: Source, words: int) -> Overlap:
        return Overlap(source.id, _length(spans) / words, [self._passage(span, source) for span in spans], source.at)

    def _passage(self, span: Span, source: Source, kind: Kind | None = None) -> Passage:
        """Mark a span's words, and describe it. Without a `kind`, its words decide."""
        (self._paraphrased if kind == "paraphrased" else self._matched)[span.first : span.stop] = True
        passage = passage_of(span, self.prose, source.aligner.source)
        passage = passage._replace(kind=kind) if kind else passage
        passage.credit = self._credit(span, passage, source.layout.seen)
        passage.page = self.layout.page_at(passage.start)
        passage.source_page = source.layout.page_at(passage.source_start)
        return passage

    def _credit(self, span: Span, passage: Passage, source: str) -> Credit:
        if self._in_references[span.first]:
            return "reference"
        if self._quoted[span.first : span.stop].mean() > 0.5:
            return "quoted and cited" if self._cited[span.first : span.stop].mean() > 0.5 else "quoted"
        # A citation that the source has too was copied with the rest, and credits somebody else.
        original = _squeezed(_surroundings(passage, source))
        near = (self.layout.seen[start:end] for start, end in self._citations.around(passage.start, passage.end))
        return "cited" if any(len(one) <= 3 or _squeezed(one) not in original for one in near) else "uncredited"

    def _disguises_in(self, passage: Passage, source: str) -> Iterator[Mark]:
        """Yield the disguises in a passage that its source does not have, and which therefore hid the match."""
        text, suspects, original = self.layout.stored, self._suspects, _surroundings(passage, source)
        first = bisect_right(suspects, passage.start - _TOUCHING, key=lambda mark: mark.end)
        for mark in suspects[first : bisect_left(suspects, (passage.end + _TOUCHING,))]:
            gap = text[mark.end : passage.start] + text[passage.end : mark.start]
            context = 0 if mark.kind == "look-alike" else _CONTEXT
            if not gap.isspace() and text[max(0, mark.start - context) : mark.end + context] not in original:
                yield mark

    @cached_property
    def _suspects(self) -> list[Mark]:
        """Everything that may be a disguise, in text order."""
        hidden = [Mark(*extent, "hidden") for extent in self.layout.extents("hidden")]
        return sorted([*hidden, *(Mark(*found) for found in find_disguises(self.layout.seen))])


def _surroundings(passage: Passage, source: str) -> str:
    return source[max(0, passage.source_start - _NEARBY) : passage.source_end + _NEARBY]


def _length(spans: Iterable[Span]) -> int:
    return int(sum(span.stop - span.first for span in spans))


def _ranked(overlaps: list[tuple[Overlap, SourceText]]) -> list[tuple[Overlap, SourceText]]:
    return sorted(overlaps, key=lambda found: (-found[0].copied, -found[0].paraphrased))


def _squeezed(text: str) -> str:
    return "".join(text.split())
