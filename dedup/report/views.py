"""What the check report shows. Offsets count the characters of a text, and ends are exclusive."""

from collections.abc import Sequence
from dataclasses import dataclass

from dedup.errors import Problem


@dataclass(frozen=True)
class PassageView:
    start: int
    end: int
    source_start: int
    source_end: int
    kind: str  # verbatim or reworded


@dataclass(frozen=True)
class SourceView:
    """A source of one document. The page holds each distinct text once, however many documents name it."""

    id: str
    text: str
    copied: float  # the share of the document's words that this source has
    passages: Sequence[PassageView]


@dataclass(frozen=True)
class SpanView:
    start: int
    end: int
    reason: str  # shown as it is, such as "template", "quotation" or "look-alike letters"


@dataclass(frozen=True)
class DocumentView:
    """Passages and spans may overlap and come in any order. Excluded text is never shown as copied."""

    id: str
    text: str
    copied: float
    sources: Sequence[SourceView] = ()
    excluded: Sequence[SpanView] = ()
    disguises: Sequence[SpanView] = ()


@dataclass(frozen=True)
class RingView:
    """Documents that share text with each other."""

    members: Sequence[int]  # positions in `CheckView.documents`, since ids may repeat
    cohesion: float | None = None


@dataclass(frozen=True)
class CheckView:
    documents: Sequence[DocumentView]
    rings: Sequence[RingView] = ()
    notes: Sequence[str] = ()  # sentences on how the check was run, such as what it was compared against
    problems: Sequence[Problem] = ()  # documents that could not be read
