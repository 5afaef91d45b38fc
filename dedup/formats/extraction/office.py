"""DOCX, ODT and EPUB: what a reader sees with all changes accepted, without comments and running heads."""

import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import unquote

from dedup.formats.extraction.packages import Attributes, Package
from dedup.formats.limits import BadRecord


@dataclass(frozen=True)
class _Vocabulary:
    paragraphs: tuple[str, ...]
    holders: tuple[str, ...]  # the elements whose characters are text
    characters: Mapping[str, str]
    skipped: tuple[str, ...]


_WORD = _Vocabulary(
    ("p",),
    ("t",),
    {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"},
    # A text box is stored twice: as a drawing, and as a fallback for old readers.
    ("del", "moveFrom", "Fallback", "pPr", "rt"),
)
_OPEN_DOCUMENT = _Vocabulary(
    ("p", "h"),
    ("p", "h"),
    {"s": " ", "tab": "\t", "line-break": "\n"},
    ("tracked-changes", "annotation", "note-citation", "ruby-text", "title", "desc", "binary-data"),
)


class _Paragraphs:
    """A text box follows the paragraph that anchors it, and notes come last, so that neither splits a sentence."""

    def __init__(self, vocabulary: _Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._body: list[list[str]] = []
        self._notes: list[list[str]] = []
        self._open: list[list[str]] = []
        self._skipping = self._holding = self._in_notes = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._skipping or tag in self._vocabulary.skipped:
            self._skipping += 1
            return
        self._holding += tag in self._vocabulary.holders
        self._in_notes += tag == "note"
        if tag in self._vocabulary.paragraphs:
            self._open.append([])
            (self._notes if self._in_notes else self._body).append(self._open[-1])
        elif self._open and tag in self._vocabulary.characters:
            self._open[-1].append(self._vocabulary.characters[tag])

    def end(self, tag: str) -> None:
        if self._skipping:
            self._skipping -= 1
            return
        self._holding -= tag in self._vocabulary.holders
        self._in_notes -= tag == "note"
        if tag in self._vocabulary.paragraphs:
            self._open.pop()

    def characters(self, text: str) -> None:
        if self._holding and self._open and not self._skipping:
            self._open[-1].append(text)

    def text_of(self, package: Package, names: list[str]) -> str:
        for name in names:
            package.walk(name, self.start, self.end, self.characters)
        return "\n".join("".join(parts) for parts in self._body + self._notes if parts)


def docx_text(package: Package) -> str:
    links = package.elements("_rels/.rels", "Relationship")
    targets = (link.get("Target", "") for link in links if link.get("Type", "").endswith("/officeDocument"))
    main = posixpath.normpath(next(targets, "word/document.xml")).lstrip("/")
    if main.startswith(("ppt/", "xl/", "visio/")):
        raise BadRecord("this Office file is not a Word document; save it as PDF")
    notes = [posixpath.join(posixpath.dirname(main), name) for name in ("footnotes.xml", "endnotes.xml")]
    return _Paragraphs(_WORD).text_of(package, [main, *(name for name in notes if name in package.names)])


def odt_text(package: Package) -> str:
    if package.elements("META-INF/manifest.xml", "encryption-data"):
        raise BadRecord("the document is encrypted, and needs a password")
    return _Paragraphs(_OPEN_DOCUMENT).text_of(package, ["content.xml"])


def epub_text(package: Package) -> str:
    from dedup.formats.extraction.html import decode_page, page_text

    roots = package.elements("META-INF/container.xml", "rootfile")
    contents = roots[0].get("full-path", "") if roots else ""
    if contents not in package.names:
        raise BadRecord("the e-book is damaged: it has no table of contents")
    files = {item.get("id"): unquote(item.get("href", "")) for item in package.elements(contents, "item")}
    locked = {unquote(item.get("URI", "")) for item in package.elements("META-INF/encryption.xml", "CipherReference")}
    chapters = []
    for entry in package.elements(contents, "itemref"):
        if entry.get("idref") not in files:  # published books have such entries, and readers step over them
            continue
        name = posixpath.normpath(posixpath.join(posixpath.dirname(contents), files[entry.get("idref")]))
        if name in locked:
            raise BadRecord("the e-book is encrypted")
        chapters.append(page_text(decode_page(package.read(name), None, None), True, package.limits))
    return "\n\n".join(chapters)
