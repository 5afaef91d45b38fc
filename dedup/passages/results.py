"""What `align` and `check` return. Offsets count the characters of the text as read, and ends are exclusive."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dedup.tables import Shown


class Passage(NamedTuple):
    """A verbatim passage has the same words on both sides, whatever their case and punctuation."""

    start: int
    end: int
    source_start: int
    source_end: int
    kind: Literal["verbatim", "reworded"]


class Mark(NamedTuple):
    """A stretch that is excluded (template, common, quotation, references) or disguised (look-alike, invisible)."""

    start: int
    end: int
    kind: str


@dataclass(frozen=True)
class Overlap(Shown):
    """What a document shares with one source. `copied` is a share of the document's words."""

    id: str
    copied: float
    passages: list[Passage]
    at: str

    def row(self) -> dict[str, Any]:
        passages = [passage._asdict() for passage in self.passages]
        return {"id": self.id, "copied": self.copied, "passages": passages, "at": self.at}

    def _table_rows(self) -> list[dict[str, Any]]:
        return [{"source": self.id} | passage._asdict() for passage in self.passages]


@dataclass(frozen=True)
class Checked(Shown):
    """One document. `copied` is the share of its `words` that lie in a passage of any source."""

    id: str
    copied: float
    sources: list[Overlap]  # largest share first
    at: str
    words: int  # without the excluded ones
    excluded: list[Mark] = field(repr=False)
    disguises: list[Mark] = field(repr=False)
    ring: int | None = None  # documents of one ring have one number, from 1

    def row(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "copied": self.copied,
            "sources": [source.row() for source in self.sources],
            "at": self.at,
            "words": self.words,
            "excluded": [mark._asdict() for mark in self.excluded],
            "disguises": [mark._asdict() for mark in self.disguises],
            "ring": self.ring,
        }

    def _table_rows(self) -> list[dict[str, Any]]:
        main_source = self.sources[0].id if self.sources else None
        shares = {"copied": self.copied, "words": self.words, "sources": len(self.sources)}
        return [{"id": self.id, **shares, "main_source": main_source, "ring": self.ring}]
