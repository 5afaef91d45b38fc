"""The file behind a source, as an index remembers it between runs."""

import os
from dataclasses import dataclass

from dedup.formats.files import FileSource, LocalFile, is_url
from dedup.formats.source import Source


@dataclass(frozen=True)
class Origin:
    path: str  # absolute, or a URL; an archive is the origin of all its members
    stamp: str  # changes when the content does


def origin_of(source: Source) -> Origin | None:
    """None for pipes, indexes and documents in memory."""
    if not isinstance(source, FileSource) or source.file.base is None:
        return None
    file = source.file
    return Origin(os.path.realpath(file.path) if isinstance(file, LocalFile) else file.name, file.stamp)


def is_gone(path: str) -> bool:
    """A file that merely cannot be reached now, for want of permission or of a network, is not gone."""
    if is_url(path):
        from dedup.formats.remote import is_missing

        return is_missing(path)
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False
