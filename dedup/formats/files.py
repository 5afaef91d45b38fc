"""One input file: its names, its identity and its decompressed bytes."""

from __future__ import annotations

import io
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO

from dedup.errors import DedupError
from dedup.formats import compression
from dedup.formats.source import Source


@dataclass(frozen=True)
class InputFile:
    name: str  # as reached from the argument; ids and places use it
    path: str
    base: str | None  # the folder that its relative name starts from; None for a pipe
    status: os.stat_result

    @staticmethod
    def spooled(name: str, stream: IO[bytes]) -> InputFile:
        """Copy a pipe to a temporary file, because `clean` reads its input twice."""
        descriptor, path = tempfile.mkstemp(prefix="dedup-")
        try:
            with open(descriptor, "wb") as spool:
                shutil.copyfileobj(stream, spool, 1 << 20)
        except BaseException:
            os.unlink(path)
            raise
        file = InputFile(name, path, None, os.stat(path))
        weakref.finalize(file, os.unlink, path)
        return file

    @property
    def identity(self) -> tuple[int, int]:
        return self.status.st_dev, self.status.st_ino

    @property
    def suffix(self) -> str:
        """The lower-case extension under any compression's."""
        stem, suffix = os.path.splitext(self.name.lower())
        return os.path.splitext(stem)[1] if compression.by_name(suffix) else suffix

    @contextmanager
    def open(self) -> Iterator[OpenFile]:
        with open(self.path, "rb") as raw:
            found = compression.by_content(raw.peek(8))
            with found.reader(raw) if found else raw as stream:
                yield OpenFile(raw, stream)

    def head(self, size: int = 4096) -> bytes:
        """The first decompressed bytes. Errors are left for the reader to report."""
        head = b""
        with suppress(*compression.STREAM_ERRORS), self.open() as opened:
            # In single steps, so that what comes before a damaged part is not lost with it.
            while len(head) < size and (part := opened.stream.read1(size - len(head))):
                head += part
        return head

    def check_unchanged(self) -> None:
        now = os.stat(self.path)
        if (now.st_size, now.st_mtime_ns) != (self.status.st_size, self.status.st_mtime_ns):
            raise DedupError(f"{self.name} changed while it was being read; nothing was written")


@dataclass(frozen=True)
class OpenFile:
    raw: IO[bytes]  # its position tells the progress
    stream: io.BufferedIOBase


class FileSource(Source):
    holds_records = True  # False when the whole file is one document, which is copied or left out whole
    output_suffix = ""  # added to its name in an output folder, when it is written in another format

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.name = file.name
        self.size: int = file.status.st_size
