"""Parquet. Only the columns that are needed are read, and kept rows are written with the same schema and codecs."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import pairwise
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged, offsets_of
from dedup.errors import DedupError, describe
from dedup.formats.encoding import UTF8, decode_strictly
from dedup.formats.fields import VECTOR, FieldPath, Layout, layout_of, note_guess, vector_fields
from dedup.formats.files import FileSource, InputFile, LocalFile
from dedup.formats.limits import BadRecord
from dedup.formats.records import batch_of, finished, write_record
from dedup.formats.source import PIECE_BYTES, Batch, Labels, Piece, ReadOptions
from dedup.formats.utf8 import is_utf8

_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)
_FIRST_ROWS, _MOST_ROWS = 16, 16384  # read at once
_WRITTEN_BYTES = 16 << 20
_LONG_VALUE = 256  # bytes; a dictionary and statistics of longer values cost much and tell nothing
_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}


class Parquet(FileSource):
    @cached_property
    def holds_vectors(self) -> bool:
        try:
            with self._open() as table:
                holds_text, lists = _fields(table.schema_arrow)
        except (BadRecord, OSError):  # reading names it
            return False
        return super().holds_vectors or bool(vector_fields(holds_text, lists, self.options))

    def read(self, options: ReadOptions) -> Iterator[Piece]:
        with self._open() as table:
            holds_text, lists = _fields(table.schema_arrow)
            layout = layout_of(self.name, holds_text, options, lists)
            note_guess(layout, options)
            paths = [*layout.text, *filter(None, [layout.id]), *layout.extra.values()]
            columns = list(dict.fromkeys(path[0] for path in paths))
            first, total = 1, max(1, table.metadata.num_rows)
            for group in range(table.num_row_groups):
                number, first = first, first + table.metadata.row_group(group).num_rows
                try:
                    for rows in _batches(table, group, columns, PIECE_BYTES):
                        progress = self.size * len(rows) // total
                        yield Piece(partial(self._parse, rows, number, layout), rows.get_total_buffer_size(), progress)
                        number += len(rows)
                    if number != first:
                        raise ValueError("rows are missing")
                except _ERRORS as error:
                    yield Piece.unreadable(self, number, f"rows {number} to {first - 1} are damaged ({_brief(error)})")
            if first - 1 != table.metadata.num_rows:
                raise BadRecord("the Parquet file is damaged: its counts of rows disagree")

    def write_kept(self, removed: Array, output: IO[bytes]) -> None:
        if not len(removed):
            self.file.copy_decompressed(output)
            return
        with (
            self._rewriting() as table,
            pq.ParquetWriter(pa.PythonFile(output, "w"), table.schema_arrow, **_like(table)) as writer,
            ThreadPoolExecutor(1) as background,
        ):
            writing = None
            for kept in _kept(table, removed):
                if writing:
                    writing.result()
                writing = background.submit(writer.write_table, kept)
            if writing:
                writing.result()

    def write_json_lines(self, removed: Array, output: IO[bytes]) -> None:
        with self._rewriting() as table:
            for kept in _kept(table, removed):
                for record in kept.to_pylist():
                    write_record(_without_nan(record), output)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        file: InputFile = self.file.unpacked(self.options.limits)
        with file.open_raw() as raw:
            try:
                # Given a path, Arrow reads without the GIL.
                is_native = isinstance(file, LocalFile) and file.path.isascii()
                table = pq.ParquetFile(
                    file.path if is_native else raw,
                    buffer_size=1 << 16,
                    pre_buffer=False,
                    page_checksum_verification=True,
                )
                table.schema_arrow.to_string()
            except _ERRORS as error:
                raise BadRecord(f"the Parquet file is damaged or cut short ({_brief(error)})") from None
            with table:
                yield table

    @contextmanager
    def _rewriting(self) -> Iterator[Any]:
        try:
            with self._open() as table:
                yield table
        except _ERRORS as error:
            if isinstance(error, OSError) and error.errno:  # of the output
                raise
            raise DedupError(f"{self.name} cannot be written back without losing rows ({_brief(error)})") from error

    def _parse(self, rows: Any, first: int, layout: Layout) -> Batch:
        try:
            batch = self._from_buffers(rows, first, layout)
            if batch is None:
                batch = batch_of(self, enumerate(self._records(rows, layout), first), layout)
        except _ERRORS as error:
            return Batch.unreadable(self, first, f"rows {first} to {first + len(rows) - 1}: {_brief(error)}")
        return finished(batch, layout, self.options)

    def _from_buffers(self, rows: Any, first: int, layout: Layout) -> Batch | None:
        """The fast path, for one column of text. Arrow's layout is that of a `Ragged` already."""
        texts = _strings(_column(rows, layout.text[0])) if len(layout.text) == 1 else None
        if not layout.text:  # vectors alone
            texts = Ragged.of_rows(np.empty((len(rows), 0), np.uint8))
        if texts is None or texts.sizes.max(initial=0) > self.options.limits.size:
            return None
        ids = _strings(_column(rows, layout.id)) if layout.id else None
        if ids is not None:  # they outlive the batch, and Arrow's buffer may be far larger than they are
            ids = Ragged(ids.values.copy(), ids.offsets)
        elif layout.id:
            ids = Ragged.of_texts(map(_as_id, _column(rows, layout.id).to_pylist()))
        fields = {name: _extra(name, _column(rows, path)) for name, path in layout.extra.items()}
        return Batch(Labels(self, np.arange(first, first + len(rows)), ids), texts, (), fields)

    def _records(self, rows: Any, layout: Layout) -> Iterator[Any]:
        columns = {path: _extra(name, _column(rows, path)) for name, path in layout.extra.items()}
        if layout.id:
            columns[layout.id] = list(map(_as_id, _column(rows, layout.id).to_pylist()))
        columns |= {path: _undecoded(_column(rows, path)) for path in layout.text}
        for values in zip(*columns.values(), strict=True):
            record: dict[str, Any] = {}
            try:
                for path, value in zip(columns, values, strict=True):
                    parent = record
                    for key in path[:-1]:
                        parent = parent.setdefault(key, {})
                    parent[path[-1]] = self._decoded(value) if isinstance(value, bytes) else value
            except BadRecord as error:
                yield error.with_traceback(None)
            else:
                yield record

    def _decoded(self, value: bytes) -> str:
        if len(value) > self.options.limits.size:
            raise self.options.limits.too_large()
        return decode_strictly(value, self.options.encoding or UTF8)


def _fields(schema: Any) -> tuple[dict[FieldPath, bool], list[FieldPath]]:
    """Whether each field holds strings, and those that hold lists of numbers."""
    kinds = dict(_leaves(schema, ()))
    strings = {path: kind in (pa.string(), pa.large_string(), pa.string_view()) for path, kind in kinds.items()}
    return strings, [path for path, kind in kinds.items() if _is_list_of_numbers(kind)]


def _is_list_of_numbers(kind: Any) -> bool:
    is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    return is_list and any(
        is_a(kind.value_type) for is_a in (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
    )


def _leaves(fields: Any, parents: FieldPath) -> Iterator[tuple[FieldPath, Any]]:
    for field in fields:
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if pa.types.is_struct(kind):
            yield from _leaves(kind, (*parents, field.name))
        else:
            yield (*parents, field.name), kind


def _column(rows: Any, path: FieldPath) -> Any:
    column = rows.column(rows.schema.names.index(path[0]))
    for key in path[1:]:
        column = column.flatten()[column.type.get_field_index(key)]  # with the nulls of the struct itself
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def _strings(column: Any) -> Ragged | None:
    """None unless the column holds valid UTF-8. A null is an empty row."""
    if column.type not in (pa.string(), pa.large_string()):
        return None
    if column.null_count:
        column = column.fill_null("")
    _, offsets, values = column.buffers()
    kind = np.int32 if column.type == pa.string() else np.int64
    offsets = np.frombuffer(offsets, kind)[column.offset : column.offset + len(column) + 1].astype(np.int64)
    data = np.frombuffer(values or bytearray(), np.uint8)[offsets[0] : offsets[-1]]
    offsets -= offsets[0]
    starts_inside_a_character = np.any(data[offsets[offsets < len(data)]] & 0xC0 == 0x80)
    return Ragged(data, offsets) if is_utf8(data) and not starts_inside_a_character else None


def _undecoded(column: Any) -> list[Any]:
    is_text = column.type in (pa.string(), pa.large_string())
    return list((column.cast(pa.large_binary()) if is_text else column).to_pylist())


def _as_id(value: Any) -> str:
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)


def _extra(name: str, column: Any) -> list[Any]:
    return _vectors(column) if name == VECTOR else _ranks(column)


def _vectors(column: Any) -> list[Any]:
    """A null list is an empty vector, and a null value is NaN. The bytes of a binary column are rows of bits."""
    if (
        pa.types.is_binary(column.type)
        or pa.types.is_large_binary(column.type)
        or pa.types.is_fixed_size_binary(column.type)
    ):
        return [np.unpackbits(np.frombuffer(value or b"", np.uint8)) for value in column.to_pylist()]
    if not _is_list_of_numbers(column.type):
        return list(column.to_pylist())
    values, offsets = (
        column.flatten().to_numpy(zero_copy_only=False),
        offsets_of(column.value_lengths().fill_null(0).to_numpy()),
    )
    return [values[start:end] for start, end in pairwise(offsets.tolist())]


def _ranks(column: Any) -> list[Any]:
    """Values for --keep-by. Times become text that sorts as they do, like the dates of other formats."""
    is_time = pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp(column.type.unit))
    return list((column.cast(pa.string()) if is_time else column).to_pylist())


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_nan, value))
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _batches(table: Any, group: int, columns: list[str] | None, size: int) -> Iterator[Any]:
    """Of about `size` bytes. A dictionary makes rows larger than the file says, so each batch sizes the next."""
    for rows in table.iter_batches(_FIRST_ROWS, [group], columns, use_threads=False):
        fitting = len(rows) * size // max(1, rows.get_total_buffer_size())
        table.reader.set_batch_size(max(1, min(fitting, 4 * len(rows), _MOST_ROWS)))
        yield rows


def _kept(table: Any, removed: Array) -> Iterator[Any]:
    """Tables of the kept rows, each of which becomes a row group."""
    first = 1
    for group in range(table.num_row_groups):
        parts, size, end = [], 0, first + table.metadata.row_group(group).num_rows
        for rows in _batches(table, group, None, 2 * PIECE_BYTES):
            gone = removed[np.searchsorted(removed, first) : np.searchsorted(removed, first + len(rows))] - first
            runs = zip([0, *(gone + 1).tolist()], [*gone.tolist(), len(rows)], strict=True)
            # Slices copy nothing and work for every type, which a filter does not.
            parts += [rows.slice(start, stop - start) for start, stop in runs if start < stop]
            first, size = first + len(rows), size + rows.get_total_buffer_size()
            if parts and size >= _WRITTEN_BYTES:
                yield pa.Table.from_batches(parts)
                parts, size = [], 0
        if first != end:
            raise ValueError("rows are missing")
        if parts:
            yield pa.Table.from_batches(parts)


def _like(table: Any) -> dict[str, Any]:
    """The writer's settings that reproduce the file's."""
    # Arrow aborts the process when asked about a column with a damaged description. Reading it only raises.
    next(iter(table.iter_batches(1, [0], use_threads=False)), None)
    group = table.metadata.row_group(0)
    columns = [group.column(index) for index in range(group.num_columns)]
    codecs = {column.path_in_schema: _CODECS.get(column.compression, column.compression) for column in columns}
    short = [one.path_in_schema for one in columns if one.total_uncompressed_size < _LONG_VALUE * one.num_values]
    return {
        "compression": codecs if len(set(codecs.values())) > 1 else next(iter(codecs.values())),
        "write_batch_size": 1024 if len(short) == len(columns) else 64,  # a page ends only after a whole batch
        "use_dictionary": short,
        "write_statistics": short,
        "use_deprecated_int96_timestamps": any(column.physical_type == "INT96" for column in columns),
        "use_compliant_nested_type": not any(".list.item" in name for name in codecs),
    }


def _brief(error: BaseException) -> str:
    return describe(error).strip().partition("\n")[0][:200]
