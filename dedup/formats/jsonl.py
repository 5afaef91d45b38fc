"""JSON Lines. A record's number is its line number, and kept lines are written back byte for byte."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.errors import Problem, describe
from dedup.formats.encoding import UTF8, marked_encoding
from dedup.formats.fields import FieldPath, Layout, choose_layout
from dedup.formats.files import FileSource
from dedup.formats.json_scanner import QUOTE, is_utf8, join_values, scan_lines
from dedup.formats.lines import Block, read_blocks, write_lines_except
from dedup.formats.records import BadRecord, batch_of, parse_json, plain_value
from dedup.formats.source import Batch, Labels, Piece, ReadOptions

_ARRAY_OF_RECORDS = re.compile(r'\s*\[\s*\{\s*"')
_RECORD_ON_THE_NEXT_LINE = re.compile(r"\]\s*\n\{")


class JsonLines(FileSource):
    def pieces(self, options: ReadOptions) -> Iterator[Piece]:
        if cause := _why_not_json_lines(self.file.head()):
            yield Piece(partial(Batch.unreadable, self, 0, cause), 0, self.size)
            return
        try:
            records = (record for block in read_blocks(self.file) for _, record in _parse_lines(block))
            layout = choose_layout(self.name, (record for record in records if isinstance(record, dict)), options)
            for block in read_blocks(self.file):
                yield Piece(partial(self._parse, block, layout), int(block.offsets[-1]), block.progress)
        except OSError as error:
            yield Piece(partial(Batch.unreadable, self, 0, describe(error)), 0, self.size)

    def write_kept(self, removed: Array, output: IO[bytes]) -> None:
        write_lines_except(self.file, removed, output)

    def _parse(self, block: Block, layout: Layout) -> Batch:
        batch = self._scan(block, layout)
        if batch is None:
            batch = batch_of(self, _parse_lines(block), layout)
        if block.damage:
            last_line = max(1, block.first_number + len(block) - 1)
            cut = Problem(self.place(last_line), f"{block.damage}; nothing after this line could be read")
            return replace(batch, problems=[*(problem for problem in batch.problems if problem.at != cut.at), cut])
        return batch

    def _scan(self, block: Block, layout: Layout) -> Batch | None:
        """The fast path. It gives up on a block with anything unusual in it."""
        id_paths = [layout.id] if layout.id else []
        paths = list(dict.fromkeys([*layout.text, *id_paths, *layout.extra.values()]))
        if any(len(path) > 1 for path in paths) or not is_utf8(block.data, int(block.offsets[-1])):
            return None
        keys = Ragged.of_texts(path[0] for path in paths)
        spans = np.zeros((len(block), len(paths), 2), np.int64)
        valid = scan_lines(block.data, block.offsets, keys.values, keys.offsets, spans)
        if any(block.line(index).strip() for index in np.flatnonzero(~valid).tolist()):
            return None
        spans = spans[valid]

        def spans_of(wanted: list[FieldPath]) -> Array:
            return np.ascontiguousarray(spans[:, [paths.index(path) for path in wanted]])

        def values(path: FieldPath) -> list[Any]:
            written = (block.data[start:end].tobytes() for start, end in spans[:, paths.index(path)].tolist())
            return [plain_value(parse_json(value)) if value else None for value in written]

        text_spans = spans_of(list(dict.fromkeys(layout.text)))
        starts = text_spans[..., 0]
        if np.any((starts > 0) & (block.data[starts] != QUOTE)):
            return None
        labels = Labels(self, block.first_number + np.flatnonzero(valid), _joined(block, spans_of(id_paths)))
        return Batch(
            labels, _joined(block, text_spans), (), {name: values(path) for name, path in layout.extra.items()}
        )


def is_array_of_records(head: str) -> bool:
    return bool(_ARRAY_OF_RECORDS.match(head)) and not _RECORD_ON_THE_NEXT_LINE.search(head)


def _why_not_json_lines(head: bytes) -> str | None:
    """One cause for the whole file, where each of its lines would otherwise get a puzzling one."""
    if (encoding := marked_encoding(head).upper()) != UTF8.upper():
        return f"this is {encoding}, and JSON Lines must be UTF-8; convert it with: iconv -f {encoding} -t UTF-8"
    if is_array_of_records(head.decode(UTF8, "replace")):
        return "this is one JSON array, not JSON Lines; convert it with: jq -c '.[]'"
    return None


def _joined(block: Block, spans: Array) -> Ragged:
    return Ragged(*join_values(block.data, spans, int((spans[..., 1] - spans[..., 0]).sum())))


def _parse_lines(block: Block) -> Iterator[tuple[int, Any]]:
    for index in range(len(block)):
        if line := block.line(index).rstrip():
            try:
                yield block.first_number + index, parse_json(line)
            except BadRecord as error:
                yield block.first_number + index, error
