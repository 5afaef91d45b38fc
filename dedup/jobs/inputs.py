"""From what a caller passes to documents and settings."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, cast

from dedup.errors import Problem, UsageError
from dedup.formats.batches import Documents
from dedup.formats.detect import source_for
from dedup.formats.discovery import find_files
from dedup.formats.files import FileSource
from dedup.formats.memory import MemorySource
from dedup.formats.source import ReadOptions, Source
from dedup.index.header import belongs_to_index, is_index
from dedup.monitor import monitor
from dedup.settings import Options, Settings

if TYPE_CHECKING:
    from dedup.index.source import IndexSource

PathName = str | os.PathLike[str]
DocumentsLike = Documents | PathName | Mapping[Any, Any] | Iterable[Any]


def read(*paths: PathName, text_field: str | Sequence[str] | None = None, id_field: str | None = None) -> Documents:
    """The documents in files, folders, globs, indexes or "-" for standard input. Nothing is parsed until it is used.

    Several `text_field`s are joined by a line break. Fields are detected when they are not named.
    """
    arguments = list(dict.fromkeys(os.fspath(path) for path in paths))
    problems: list[Problem] = []
    sources: dict[object, Source] = {}
    for are_indexes, names in groupby(arguments, is_index):
        for source in map(_open_index, names) if are_indexes else _file_sources(names, problems):
            sources.setdefault(identity_of(source), source)
    text_fields = (text_field,) if isinstance(text_field, str) else tuple(dict.fromkeys(text_field or ()))
    return Documents(list(sources.values()), ReadOptions(text_fields, id_field), problems, arguments)


def as_documents(documents: DocumentsLike) -> Documents:
    """A lone string is a path. Strings in a list are texts, and `Path`s in a list are paths."""
    if isinstance(documents, Documents):
        return documents
    if hasattr(documents, "_as_documents"):  # a `dedup.Index`
        return cast(Documents, documents._as_documents())
    if isinstance(documents, str) and (len(documents) > 1000 or "\n" in documents or "\0" in documents):
        raise UsageError("a lone string is taken as a path; put a text in a list")
    if isinstance(documents, str | os.PathLike):
        return read(documents)
    if isinstance(documents, list | tuple) and documents and all(isinstance(item, os.PathLike) for item in documents):
        return read(*documents)
    return Documents([MemorySource(documents)])


def rereadable(documents: Documents) -> Documents:
    """An iterator can be read only once, so it becomes a list."""
    if any(isinstance(source, MemorySource) and source.size is None for source in documents.sources):
        return Documents([MemorySource(list(documents))])
    return documents


def as_index(source: Source) -> "IndexSource | None":
    """SQLAlchemy is slow to import, so it is loaded only once an index has been opened."""
    return cast("IndexSource", source) if hasattr(source, "database") else None


def identity_of(source: Source) -> object:
    """Equal for two sources that read the same file."""
    if as_index(source):
        return os.path.realpath(source.name)
    return source.file.identity if isinstance(source, FileSource) else source


def settings_for(options: Options, *sides: Documents | None) -> Settings:
    """The options, completed by those that an index among the documents has stored."""
    indexes = [index for side in sides if side for source in side.sources if (index := as_index(source))]
    if not indexes:
        return Settings.of(options)
    completed = [index.stored.for_search(index.name, options) for index in indexes]
    for index in indexes[1:]:
        index.stored.check_hashes_like(index.name, indexes[0].stored, indexes[0].name)
    return Settings.of(completed[0])


def _file_sources(arguments: Iterable[str], problems: list[Problem]) -> Iterator[Source]:
    for file in find_files(arguments, problems):
        if belongs_to_index(file.path):
            monitor().note("An index inside a folder is passed over; name it to read it.")
        else:
            yield source_for(file)


def _open_index(path: str) -> Source:
    from dedup.index.database import Database
    from dedup.index.source import IndexSource

    return IndexSource(Database(path))
