"""Cuts a text at the edges of its passages and spans, so that overlapping ones can be drawn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import TypeVar

import regex

from dedup.report.pages import showable
from dedup.report.views import DocumentView, SourceView

Value = TypeVar("Value")
_WRAPPED = regex.compile(r"(?<=[^\n]{50}[\w,] ?)\r?\n(?=\p{Ll})")


@dataclass(frozen=True)
class Fragment:
    """Text with no edge of a passage or span inside."""

    start: int
    text: str
    disguise: str | None


@dataclass(frozen=True)
class Stretch:
    """Consecutive fragments that are excluded for one reason, or drawn as one passage, or plain."""

    fragments: list[Fragment]
    excluded: str | None
    source: int | None
    passage: int | None


def stretches(document: DocumentView, sources: Sequence[SourceView]) -> list[Stretch]:
    """Where passages overlap, the one from the earlier of `sources` is drawn."""
    text = flowing(document.text)
    passages = [
        (passage.start, passage.end, (rank, number))
        for rank, source in enumerate(sources)
        for number, passage in enumerate(source.passages)
    ]
    excluded, disguises = ([(s.start, s.end, s.reason) for s in of] for of in (document.excluded, document.disguises))
    edges = {0, len(text)} | {edge for spans in (passages, excluded, disguises) for s in spans for edge in s[:2]}
    cuts = sorted(edges)
    places = {cut: place for place, cut in enumerate(cuts)}
    owners, reasons, tricks = _painted(passages, places), _painted(excluded, places), _painted(disguises, places)
    fragments = [Fragment(start, text[start:end], tricks[place]) for place, (start, end) in enumerate(pairwise(cuts))]
    runs = groupby(range(len(fragments)), lambda place: (reasons[place], None if reasons[place] else owners[place]))
    return [
        Stretch([fragments[place] for place in run], reason, *(owner or (None, None))) for (reason, owner), run in runs
    ]


def flowing(text: str) -> str:
    """Showable, and with spaces where a PDF or an editor broke a sentence at its own margin."""
    return _WRAPPED.sub(lambda found: " " * len(found.group()), showable(text))


def _painted(spans: Sequence[tuple[int, int, Value]], places: dict[int, int]) -> list[Value | None]:
    """For each fragment, the value of the first span that covers it."""
    layer: list[Value | None] = [None] * len(places)
    for start, end, value in reversed(spans):
        layer[places[start] : places[end]] = [value] * (places[end] - places[start])
    return layer


def windows(spans: Iterable[tuple[int, int]], margin: int, length: int) -> list[tuple[int, int]]:
    """The spans with a margin on each side, merged where they touch."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        start, end = max(0, start - margin), min(length, end + margin)
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged
