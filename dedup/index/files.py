"""What an index knows of its input files: which are unchanged, which have moved and which are gone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Column, Connection, select

from dedup.formats.source import Source
from dedup.index.origins import Origin, is_gone, origin_of
from dedup.index.schema import Row, documents, files, insert_rows, is_listed, listed, read_property, storable

_NAMES_AT_ONCE = 400


@dataclass
class KnownFile:
    origin: Origin
    name: str  # the name under which it was first added, which its ids keep
    number: int | None = None
    stamp: str | None = None  # as stored
    read_with: str | None = None  # the reading options with which all of that version was added
    first_document: int = 0  # the documents from that version have this number or a higher one

    @property
    def is_unchanged(self) -> bool:
        return self.stamp == self.origin.stamp


def in_chunks(names: Iterable[str]) -> Iterator[list[str]]:
    """Few enough for one statement's variables."""
    names = list(names)
    return (names[start : start + _NAMES_AT_ONCE] for start in range(0, len(names), _NAMES_AT_ONCE))


def look_up(connection: Connection, sources: Sequence[Source]) -> dict[Source, KnownFile]:
    """A file is the one at the same absolute path, or else one that was reached by the same name and is gone."""
    origins = {source: origin for source in sources if (origin := origin_of(source))}
    by_path = {row.path: row for row in _rows(connection, files.c.path, (origin.path for origin in origins.values()))}
    strangers = [source.name for source, origin in origins.items() if origin.path not in by_path]
    moved = {row.name: row for row in _rows(connection, files.c.name, strangers) if is_gone(row.path)}
    known = {}
    for source, origin in origins.items():
        if row := by_path.get(origin.path):
            known[source] = KnownFile(origin, row.name, row.number, row.stamp, row.read_with, row.first_document)
        else:
            row = moved.pop(source.name, None)
            known[source] = KnownFile(origin, source.name, row.number if row else None)
    return known


def _rows(connection: Connection, column: Column[str], names: Iterable[str]) -> Iterator[Row]:
    for chunk in in_chunks(names):
        yield from connection.execute(select(files).where(column.in_(chunk)))


def register(connection: Connection, changed: Iterable[KnownFile]) -> None:
    """Record the present version of each file, as not yet added in full."""
    changed = [file for file in changed if not file.is_unchanged]
    if not changed:
        return
    paths = [file.origin.path for file in changed]
    by_path = {row.path: row.number for row in _rows(connection, files.c.path, paths)}  # from another writer, too
    first_document = read_property(connection, "next_document")
    free = (connection.scalar(select(files.c.number).order_by(files.c.number.desc()).limit(1)) or 0) + 1
    rows = {}
    for file in changed:
        file.number = by_path.get(file.origin.path, file.number)
        if file.number is None:
            file.number = by_path[file.origin.path] = free
            free += 1
        file.stamp, file.read_with, file.first_document = file.origin.stamp, None, first_document
        rows[file.number] = (
            file.number,
            storable(file.origin.path),
            storable(file.name),
            file.stamp,
            first_document,
            None,
        )
    connection.execute(files.delete().where(is_listed(files.c.number)), listed(rows))
    insert_rows(connection, files, list(rows.values()))


def set_read_with(connection: Connection, numbers: Iterable[int | None], read_with: str | None) -> None:
    statement = files.update().where(is_listed(files.c.number)).values(read_with=read_with)
    connection.execute(statement, listed(filter(None, numbers)))


def own_documents(connection: Connection, sources: Sequence[Source]) -> frozenset[int]:
    """The documents that came from these very versions of these files."""
    known = look_up(connection, sources).values()
    firsts = {file.number: file.first_document for file in known if file.number and file.is_unchanged}
    rows = connection.execute(
        select(documents.c.number, documents.c.file).where(is_listed(documents.c.file)), listed(firsts)
    )
    return frozenset(number for number, file in rows if number >= firsts[file])


def with_renamed_documents(connection: Connection) -> set[int]:
    """The numbers of the files that have a document stored as ID#N."""
    return set(connection.scalars(select(documents.c.file).where(documents.c.given_id.is_not(None)).distinct()))
