"""A text file as one document."""

import codecs
import shutil
from collections.abc import Iterator
from typing import IO

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.formats.compression import STREAM_ERRORS, describe_damage
from dedup.formats.files import FileSource
from dedup.formats.source import Batch, Labels, Piece, ReadOptions

_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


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
        encoding = next((name for marks, name in _MARKED_ENCODINGS if content.startswith(marks)), "utf-8-sig")
        if encoding == "utf-8-sig" and b"\0" in content[:4096]:
            return Batch.unreadable(self, 0, "this is a binary file, not text")
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            return Batch.unreadable(self, 0, f"not valid {error.encoding.upper()} at byte {error.start}")
        return Batch(Labels(self, np.zeros(1, np.int64)), Ragged.of_texts([text]))

    def write_kept(self, removed: Array, output: IO[bytes]) -> None:
        if not len(removed):
            with open(self.file.path, "rb") as original:
                shutil.copyfileobj(original, output)
