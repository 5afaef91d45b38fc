"""Documents that are in memory already, or that come from a Python iterator."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from functools import partial
from typing import IO, Any

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.errors import Problem, UsageError
from dedup.formats.source import PIECE_BYTES, Batch, Labels, Piece, ReadOptions, Source
from dedup.parallel import ordered_map, usable_cores
from dedup.results import Document


class MemorySource(Source):
    """A mapping of ids to texts, or an iterable of texts, of (id, text) pairs or of `Document`s."""

    name = "documents in memory"

    def __init__(self, documents: Mapping[Any, Any] | Iterable[Any]) -> None:
        if hasattr(documents, "columns"):  # iterating over a table would give its column names
            raise UsageError("pass one column of the table, such as table['text'], not the whole table")
        if not isinstance(documents, Iterable) or isinstance(documents, bytes):
            raise UsageError(f"documents must be a mapping, texts or a path, not {type(documents).__name__}")
        self._documents = documents
        self.size = len(documents) if isinstance(documents, Sized) else None

    def pieces(self, options: ReadOptions) -> Iterator[Piece]:
        if options.extra_fields:
            raise UsageError(f"texts in memory have no field {options.extra_fields[0]!r}")
        items = self._documents.items() if hasattr(self._documents, "items") else self._documents
        pending: list[tuple[int, str, str, Any]] = []
        weight = 0
        for number, item in enumerate(items, 1):
            pending.append((number, *_id_place_text(number, item)))
            weight += 64 + (len(text) if isinstance(text := pending[-1][-1], str) else 0)
            if weight >= PIECE_BYTES:
                yield Piece(partial(self._batch, pending), weight, len(pending))
                pending, weight = [], 0
        if pending:
            yield Piece(partial(self._batch, pending), weight, len(pending))

    def _batch(self, items: list[tuple[int, str, str, Any]]) -> Batch:
        readable, problems = [], []
        for number, name, at, text in items:
            missing = text is None or (isinstance(text, float) and math.isnan(text)) or type(text).__name__ == "NAType"
            if missing or isinstance(text, str):
                readable.append((number, name, at, "" if missing else text))
            else:
                problems.append(Problem(at, f"the text is of type {type(text).__name__}, not str"))
        numbers, ids, places, texts = zip(*readable, strict=True) if readable else ((), (), (), ())
        labels = Labels(self, np.array(numbers, np.int64), Ragged.of_texts(ids), Ragged.of_texts(places))
        return Batch(labels, Ragged.of_texts(texts), problems)

    def write_kept(self, removed: Array, output: IO[bytes]) -> None:
        write_json_lines(self, removed, output)


def _id_place_text(number: int, item: Any) -> tuple[str, str, Any]:
    if isinstance(item, Document):
        return item.id, item.at, item.text
    name, text = item if isinstance(item, tuple) and len(item) == 2 else (number - 1, item)
    return str(name), str(name), text


def write_json_lines(source: Source, removed: Array, output: IO[bytes], options: ReadOptions | None = None) -> None:
    """Write the kept ids and texts of a source that has no format of its own to write back."""
    for batch in ordered_map(lambda piece: piece.parse(), source.pieces(options or ReadOptions()), usable_cores()):
        for row in np.flatnonzero(~np.isin(batch.labels.numbers, removed)).tolist():
            line = json.dumps({"id": batch.labels.id(row), "text": batch.texts.text(row)}, ensure_ascii=False)
            output.write(line.encode("utf-8", "backslashreplace") + b"\n")
