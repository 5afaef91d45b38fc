"""What `align` and `check` return. Offsets count the characters of the text as read, and ends are exclusive."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dedup.core.kernel import Array
from dedup.core.tables import Shown

Credit = Literal["uncredited", "cited", "quoted", "quoted and cited", "reference"]
Kind = Literal["verbatim", "reworded", "translated", "paraphrased"]


class _Passage(NamedTuple):
    start: int
    end: int
    source_start: int
    source_end: int
    kind: Kind


class Passage(_Passage):
    """A stretch of a document and the stretch of a source that it matches.

    A verbatim passage has the same words on both sides, whatever their case and punctuation. Translated and
    paraphrased ones are found by their meaning, when `check` is given `embed`. `check` also fills in `credit`, which
    tells whether the passage is marked as a quotation and whether a citation stands by it, and the pages on which it
    starts. Entries of a reference list need no credit, so unless they are counted, theirs is "reference".
    """

    credit: Credit = "uncredited"
    page: int | None = None  # from 1; None in a format without pages
    source_page: int | None = None


def passage_row(passage: Passage) -> dict[str, Any]:
    return passage._asdict() | {"credit": passage.credit, "page": passage.page, "source_page": passage.source_page}


class Mark(NamedTuple):
    """A stretch of a document that is excluded from its share, or disguised.

    Excluded kinds: quotation, references, template, common, preamble, running head, cover sheet and hidden.
    Disguises: look-alike, invisible and hidden.
    """

    start: int
    end: int
    kind: str


@dataclass(frozen=True)
class Overlap(Shown):
    """What a document shares with one source. `copied` and `paraphrased` are shares of the document's words."""

    id: str
    copied: float
    passages: list[Passage]
    at: str
    paraphrased: float = 0.0

    def row(self) -> dict[str, Any]:
        passages = [passage_row(passage) for passage in self.passages]
        return {
            "id": self.id,
            "copied": self.copied,
            "passages": passages,
            "at": self.at,
            "paraphrased": self.paraphrased,
        }

    def _table_rows(self) -> list[dict[str, Any]]:
        return [{"source": self.id} | passage_row(passage) for passage in self.passages]


@dataclass(frozen=True)
class Checked(Shown):
    """One document. `copied` is the share of its `words` that lie in a passage of any source, paraphrases aside."""

    id: str
    copied: float
    sources: list[Overlap]  # largest share first
    at: str
    words: int  # without the excluded ones
    excluded: list[Mark] = field(repr=False)
    disguises: list[Mark] = field(repr=False)
    ring: int | None = None  # documents of one ring have one number, from 1
    quoted: float = 0.0  # the share of all its words that lie in marked quotations
    author: str | None = None
    # Matches inside the quotations and references that do not count. Their `copied` is a share of all the words.
    set_apart: list[Overlap] = field(default_factory=list, repr=False)
    unchecked: str | None = None  # why it could not be checked, as for a scan; its `copied` then says nothing
    paraphrased: float = 0.0  # the share of its `words` in paraphrased passages, which are weaker evidence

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
            "quoted": self.quoted,
            "author": self.author,
            "set_apart": [source.row() for source in self.set_apart],
            "unchecked": self.unchecked,
            "paraphrased": self.paraphrased,
        }

    def _table_rows(self) -> list[dict[str, Any]]:
        main_source = self.sources[0].id if self.sources else None
        shares = {"copied": self.copied, "words": self.words, "sources": len(self.sources)}
        return [{"id": self.id, **shares, "main_source": main_source, "ring": self.ring}]


def display_names(results: Sequence[Checked], paths: Sequence[str]) -> list[str]:
    """Name each document after its writer, or else by its entry in `paths`. A writer's several files are told apart."""
    files = [(result.author, os.path.basename(result.id)) for result in results]
    handed_in, uses = Counter(author for author, _ in files), Counter(files)
    names = list(paths)
    for row, (author, file) in enumerate(files):
        if author:
            names[row] = (
                f"{author} ({file if uses[author, file] == 1 else paths[row]})" if handed_in[author] > 1 else author
            )
    return names


class SourceText(NamedTuple):
    """A source as the report needs it. `row` is its place among the checked documents, if it is one of them."""

    text: str
    row: int | None


class Texts(NamedTuple):
    """The texts behind one `Checked`: its own, and one for each of its `sources` and of its `set_apart`."""

    text: str
    sources: list[SourceText]
    set_apart: list[SourceText]
    word_starts: Array  # the offset of each word, excluded or not, so that the report counts words as `check` does
