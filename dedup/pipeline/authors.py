"""Who wrote what, so that `check` compares no document with itself or with its writer's other drafts."""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dedup.core.errors import UsageError
from dedup.core.kernel import Array
from dedup.formats.batches import Documents
from dedup.formats.coursework import Receipt, Roster, moodle_groups, read_receipt
from dedup.formats.extracted import Region
from dedup.formats.files import FileSource
from dedup.formats.memory import InMemory
from dedup.formats.source import Batch, Source
from dedup.pipeline.inputs import as_index, identity_of

if TYPE_CHECKING:
    from dedup.index.source import IndexSource

NOBODY = -1


class Folder(NamedTuple):
    """A folder that stands for the author of its documents."""

    path: str


@dataclass(frozen=True)
class Entry:
    """A document as read."""

    id: str
    at: str
    text: str
    source: Source
    number: int
    author: str | Folder | None  # as an option gives it
    thin: str | None = None  # why its text cannot stand for it; `text` is then empty
    digest: str = ""  # of a thin document's bytes
    receipt: Receipt | None = None
    regions: tuple[Region, ...] = ()

    @property
    def path(self) -> str:
        return self.id if isinstance(self.source, InMemory) else self.at

    @property
    def identity(self) -> tuple[object, int]:
        return identity_of(self.source), self.number

    @property
    def is_named(self) -> bool:
        """False for the texts of a list, whose ids only count them."""
        return not (isinstance(self.source, InMemory) and self.id == str(self.number - 1))


@dataclass(frozen=True)
class Authorship:
    """Documents have one author if they share a folder, or the value of a field."""

    by_folder: bool = False
    field: str | None = None

    def __post_init__(self) -> None:
        if self.by_folder and self.field:
            raise UsageError("give --author-folder or --author-field, not both")

    def entries(self, batch: Batch) -> Iterator[Entry]:
        labels = batch.labels
        values = batch.fields.get(self.field or "", [None] * len(batch))
        for row, (name, at) in enumerate(labels.ids_and_places(np.arange(len(batch)))):
            author: str | Folder | None = None if values[row] in (None, "") else str(values[row])
            if self.by_folder:
                author = Folder(os.path.dirname(os.path.abspath(at)) if "://" not in at else at.rpartition("/")[0])
            entry = Entry(name, at, batch.texts.text(row), labels.source, int(labels.numbers[row]), author)
            if (found := batch.extracted.get(row)) and found.thin:
                entry = replace(entry, text="", thin=found.thin, digest=found.digest)
            elif receipt := read_receipt(entry.path, entry.text):
                entry = replace(entry, text=receipt.typed, receipt=receipt)
            elif found:
                entry = replace(entry, regions=found.regions)
            yield entry

    def asking(self, documents: Documents) -> Documents:
        return documents.with_fields(self.field) if self.field else documents

    def asking_where_known(self, documents: Documents) -> list[Documents]:
        """Ask for the author's field only of the sources that can have one. An index or a reference work need not."""
        if not self.field:
            return [documents]
        sides = [replace(documents, sources=[source], problems=()) for source in documents.sources]
        return [
            replace(documents, sources=[]),
            *(self.asking(side) if self._is_known(side) else side for side in sides),
        ]

    def _is_known(self, side: Documents) -> bool:
        if not (isinstance(source := side.sources[0], FileSource | InMemory) and source.holds_records):
            return False
        try:
            next(source.pieces(self.asking(side).options), None)
        except UsageError:
            return False
        return True


class Authors:
    """Numbers the authors of the documents that are checked, and recognises their work among the sources."""

    def __init__(self, entries: Sequence[Entry], receipts: Sequence[Entry] = ()) -> None:
        """`receipts` are not checked, but they name students."""
        self._entries = entries
        self._by_identity = {entry.identity: row for row, entry in enumerate(entries)}
        self._by_content = {(entry.id, entry.text): row for row, entry in enumerate(entries) if entry.is_named}
        self.among_sources: set[int] = set()  # the rows of the documents that the sources hold too
        self._roster = Roster()
        self._may_be_download = sum(self._roster.add(one.path, one.receipt) for one in (*entries, *receipts)) > 0
        self._identify()

    def _identify(self) -> None:
        """Set `numbers`, which is equal for the documents of one author, and `names`."""
        students = self._roster.students()
        renumbered = self._roster.renumbered()
        groups = moodle_groups((students[entry.path], entry.text) for entry in self._entries if entry.path in students)
        students = {path: renumbered.get(student, student) for path, student in students.items()}
        self._students = {path: groups.get(student, student) for path, student in students.items()}
        self._by_author: dict[Hashable, int] = {}
        numbers, names = [], {}
        for row, entry in enumerate(self._entries):
            author = self._author(entry.author, entry.path)
            numbers.append(row if author is None else self._by_author.setdefault(author, row))
            if isinstance(entry.author, Folder):
                names[numbers[-1]] = os.path.basename(entry.author.path) or entry.author.path, entry.author.path
            elif entry.author is not None:
                names[numbers[-1]] = entry.author, ""
            elif student := self._students.get(entry.path):
                names[numbers[-1]] = student.name, student.id
        uses = Counter(name for name, _ in names.values())
        shown = {number: f"{name} ({more})" if uses[name] > 1 else name for number, (name, more) in names.items()}
        self.numbers = np.array(numbers, np.int64)
        self.names = [shown.get(number) for number in numbers]

    def _author(self, given: Hashable | None, path: str) -> Hashable | None:
        """Return a document's author: the one that an option gives, or else the one that a download's layout shows."""
        return self._students[path].key if given is None and path in self._students else given

    def of(self, sources: Iterable[Entry]) -> Array:
        """Return the number of each source's author, or NOBODY. Their paths can also tell whose a document is."""
        count, claims = 0, []
        for count, source in enumerate(sources, 1):
            may_be_upload = self._may_be_download and self._roster.add(source.path, source.receipt)
            if (row := self.row_of(source)) is not None or may_be_upload or source.author in self._by_author:
                claims.append((count - 1, row, source.author, source.path))
        self._identify()
        numbers = np.full(count, NOBODY, np.int64)
        for place, row, given, path in claims:
            numbers[place] = (
                self._by_author.get(self._author(given, path), NOBODY) if row is None else self.numbers[row]
            )
        self.among_sources.update(row for _, row, _, _ in claims if row is not None)
        return numbers

    @property
    def has_uncompared(self) -> bool:
        """True if there are several authors, and the sources do not hold all their documents."""
        missing = (entry.text for row, entry in enumerate(self._entries) if row not in self.among_sources)
        return len(set(self.numbers.tolist())) > 1 and any(missing)

    def row_of(self, source: Entry) -> int | None:
        """Return the number of the checked document that this source is, or None if it is none of them."""
        if (row := self._by_identity.get(source.identity)) is not None:
            return row
        row = self._by_content.get((source.id, source.text)) if source.is_named else None
        # Records of two files are two documents, whatever their ids. An index or a mapping may hold a document itself.
        if row is not None and not all(isinstance(one.source, FileSource) for one in (source, self._entries[row])):
            return row
        return None

    def recognise_in(self, index: "IndexSource") -> None:
        """Find the checked documents in an index by their files, so that none is matched against its own older text."""
        from sqlalchemy import select

        from dedup.index.files import look_up
        from dedup.index.schema import documents, is_listed, listed

        with index.database.reading() as connection:
            known = look_up(connection, list({entry.source for entry in self._entries if not as_index(entry.source)}))
            files = {source: file.number for source, file in known.items() if file.number is not None}
            columns = select(documents.c.number, documents.c.file, documents.c.id, documents.c.given_id)
            stored = connection.execute(columns.where(is_listed(documents.c.file)), listed(files.values())).all()
        rows = {
            (files[entry.source], entry.id if entry.number else None): row
            for row, entry in enumerate(self._entries)
            if entry.source in files
        }
        for number, file, name, given_name in stored:
            if (row := rows.get((file, None), rows.get((file, given_name or name)))) is not None:
                self._by_identity[identity_of(index), number] = row
                self.among_sources.add(row)
