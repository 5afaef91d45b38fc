"""A text file as one document."""

import shutil
from collections.abc import Iterator
from typing import IO

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.formats.compression import STREAM_ERRORS, describe_damage
from dedup.formats.encoding import UTF8, marked_encoding
from dedup.formats.files import FileSource
from dedup.formats.source import Batch, Labels, Piece, ReadOptions

_BINARY = "this is a binary file, not text"


class PlainText(FileSource):
    holds_records = False

    def pieces(self, options: ReadOptions) -> Iterator[Piece]:
        yield Piece(self._read, self.size, self.size)

    def _read(self) -> Batch:
        try:
            with self.file.open() as opened:
                content = opened.stream.read()
        except STREAM_ERRORS as error:
            return Batch.unreadable(self, 0, describe_damage(error))
        encoding = marked_encoding(content)
        head = content[:4096]
        zeros = head.count(0) if encoding == UTF8 else 0
        if zeros > max(1, len(head) // 100):  # exports leave a stray one in text
            return Batch.unreadable(self, 0, _BINARY)
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            cause = f"not valid {error.encoding.upper()} at byte {error.start + 1}"
            return Batch.unreadable(self, 0, _BINARY if zeros else cause)
        return Batch(Labels(self, np.zeros(1, np.int64)), Ragged.of_texts([text]))

    def write_kept(self, removed: Array, output: IO[bytes]) -> None:
        if not len(removed):
            with open(self.file.path, "rb") as original:
                shutil.copyfileobj(original, output)
