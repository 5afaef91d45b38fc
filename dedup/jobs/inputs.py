"""From what a caller passes to documents and settings."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dedup.errors import Problem, UsageError
from dedup.formats.batches import Documents
from dedup.formats.detect import source_for
from dedup.formats.discovery import find_files
from dedup.formats.memory import MemorySource
from dedup.formats.source import ReadOptions
from dedup.settings import Options, Settings

PathName = str | os.PathLike[str]
DocumentsLike = Documents | PathName | Mapping[Any, Any] | Iterable[Any]


def read(*paths: PathName, text_field: str | Sequence[str] | None = None, id_field: str | None = None) -> Documents:
    """The documents in files, folders, globs, indexes or "-" for standard input. Nothing is parsed until it is used.

    Several `text_field`s are joined by a line break. Fields are detected when they are not named.
    """
    arguments = [os.fspath(path) for path in paths]
    problems: list[Problem] = []
    sources = [source_for(file) for file in find_files(arguments, problems)]
    text_fields = (text_field,) if isinstance(text_field, str) else tuple(dict.fromkeys(text_field or ()))
    return Documents(sources, ReadOptions(text_fields, id_field), problems, arguments)


def as_documents(documents: DocumentsLike) -> Documents:
    """A lone string is a path. Strings in a list are texts, and `Path`s in a list are paths."""
    if isinstance(documents, Documents):
        return documents
    if isinstance(documents, str) and (len(documents) > 1000 or "\n" in documents or "\0" in documents):
        raise UsageError("a lone string is taken as a path; put a text in a list")
    if isinstance(documents, str | os.PathLike):
        return read(documents)
    if isinstance(documents, list | tuple) and documents and all(isinstance(item, os.PathLike) for item in documents):
        return read(*documents)
    return Documents([MemorySource(documents)])


def settings_for(options: Options, *sides: Documents | None) -> Settings:
    return Settings.of(options)
