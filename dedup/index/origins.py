"""The file behind a source, as an index remembers it between runs."""

import os
from dataclasses import dataclass

from dedup.formats.files import FileSource
from dedup.formats.source import Source


@dataclass(frozen=True)
class Origin:
    path: str  # absolute
    stamp: str  # changes when the content does


def origin_of(source: Source) -> Origin | None:
    """None for pipes, indexes and documents in memory."""
    if not isinstance(source, FileSource) or source.file.base is None:
        return None
    status = source.file.status
    return Origin(os.path.realpath(source.file.path), f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}")


def is_gone(path: str) -> bool:
    """A file that merely cannot be reached now, for want of permission, is not gone."""
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False
