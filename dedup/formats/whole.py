"""A file as one document."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.errors import Problem, UsageError
from dedup.formats.encoding import UTF8, decode
from dedup.formats.files import FileSource
from dedup.formats.limits import BadRecord
from dedup.formats.source import Batch, Labels, Piece, ReadOptions
from dedup.monitor import monitor

_EXTRACTION_COST = 8  # against plain text, so that a few small files are shared among the cores
_NO_TEXT = "it has no text{}, so it matches only an identical file"


class WholeFile(FileSource):
    holds_records = False

    def read(self, options: ReadOptions) -> Iterator[Piece]:
        if options.extra_fields:
            raise UsageError(f"{self.name} is a whole document, which has no field {options.extra_fields[0]!r}")
        yield Piece(self._parse, self.size * (1 if self.format == "text" else _EXTRACTION_COST), self.size)

    def write_kept(self, removed: Array, output: IO[bytes]) -> None:
        if not len(removed):
            self.file.copy_decompressed(output)

    def _parse(self) -> Batch:
        try:
            content = self.file.content(self.options.limits)
            text = self._text(content)
        except BadRecord as error:
            return Batch.unreadable(self, 0, str(error))
        if self.format == "text" or text.strip() or not content.strip():
            return self._batch(text)
        cause = _NO_TEXT.format(" (a scan needs OCR first)" if self.format == "pdf" else "")
        # One word that no other content gives.
        return replace(self._batch(hashlib.sha256(content).hexdigest()), problems=[Problem(self.name, cause)])

    def _batch(self, text: str) -> Batch:
        return Batch(Labels(self, np.zeros(1, np.int64)), Ragged.of_texts([text]))

    def _text(self, content: bytes) -> str:
        if self.format != "text":
            from dedup.formats.extraction.batch import extract_one

            return extract_one(self.format, content, self.options)
        text, detected = decode(content, self.options.encoding)
        if detected == UTF8:
            monitor().warn(f"{self.name}: some bytes are not valid UTF-8, and are read as \ufffd")
        elif detected:
            monitor().note(f"Reading some files as {detected}; --encoding names another encoding.")
        return text
