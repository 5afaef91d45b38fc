"""Who wrote what, so that `check` compares no document with itself or with its writer's other drafts."""

import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dedup.errors import UsageError
from dedup.formats.batches import Documents
from dedup.formats.files import FileSource
from dedup.formats.memory import MemorySource
from dedup.formats.source import Batch, Source
from dedup.jobs.inputs import as_index, identity_of

if TYPE_CHECKING:
    from dedup.index.source import IndexSource

NOBODY = -1


@dataclass(frozen=True)
class Entry:
    """A document as read."""

    id: str
    at: str
    text: str
    source: Source
    number: int
    author: Hashable | None

    @property
    def identity(self) -> tuple[object, int]:
        return identity_of(self.source), self.number

    @property
    def is_named(self) -> bool:
        """False for the texts of a list, whose ids only count them."""
        return not (isinstance(self.source, MemorySource) and self.id == str(self.number - 1))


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
        # A scan comes with a problem, and with a digest in place of a text.
        textless = {problem.at for problem in batch.problems}
        values = batch.fields.get(self.field or "", [None] * len(batch))
        for row, (name, at) in enumerate(labels.ids_and_places(np.arange(len(batch)))):
            author = None if values[row] in (None, "") else str(values[row])
            if self.by_folder:
                author = os.path.dirname(os.path.abspath(at)) if "://" not in at else at.rpartition("/")[0]
            text = "" if at in textless else batch.texts.text(row)
            yield Entry(name, at, text, labels.source, int(labels.numbers[row]), author)

    def asking(self, documents: Documents) -> Documents:
        return documents.with_fields(self.field) if self.field else documents

    def asking_where_known(self, documents: Documents) -> list[Documents]:
        """An index or a folder of reference works need not say who wrote its documents."""
        if not self.field:
            return [documents]
        sides = [replace(documents, sources=[source], problems=()) for source in documents.sources]
        return [
            replace(documents, sources=[]),
            *(self.asking(side) if self._is_known(side) else side for side in sides),
        ]

    def _is_known(self, side: Documents) -> bool:
        if not (isinstance(source := side.sources[0], FileSource) and source.holds_records):
            return False
        try:
            next(source.pieces(self.asking(side).options), None)
        except UsageError:
            return False
        return True


class Authors:
    """Numbers the authors of the documents that are checked, and recognises their work among the sources."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        firsts: dict[Hashable, int] = {}
        numbers = [
            row if entry.author is None else firsts.setdefault(entry.author, row) for row, entry in enumerate(entries)
        ]
        self.numbers, self._by_name = np.array(numbers, np.int64), firsts
        self._entries = entries
        self._by_identity = {entry.identity: row for row, entry in enumerate(entries)}
        self._by_content = {(entry.id, entry.text): row for row, entry in enumerate(entries) if entry.is_named}

    def of(self, source: Entry) -> int:
        row = self.row_of(source)
        return self._by_name.get(source.author, NOBODY) if row is None else int(self.numbers[row])

    def row_of(self, source: Entry) -> int | None:
        """Which of the checked documents this source is, if any."""
        if (row := self._by_identity.get(source.identity)) is not None:
            return row
        row = self._by_content.get((source.id, source.text)) if source.is_named else None
        # Records of two files are two documents, whatever their ids. An index or a mapping may hold a document itself.
        if row is not None and not all(isinstance(one.source, FileSource) for one in (source, self._entries[row])):
            return row
        return None

    def recognise_in(self, index: "IndexSource") -> None:
        """What an index read from a document's file is that document, even if the file has since been edited."""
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
