"""Records that Python has parsed: their text, their id, and a batch of them."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from dedup.arrays.ragged import Ragged
from dedup.errors import Problem
from dedup.formats.fields import Layout, value_at
from dedup.formats.source import Batch, Labels, Source


class Number(str):
    """A JSON number as it was written, so that an id such as 1.10 or one of 20 digits keeps its form."""


class BadRecord(Exception):
    """The message is the cause."""


_DECODER = json.JSONDecoder(parse_int=Number, parse_float=Number, parse_constant=lambda _: None, strict=False)
_KINDS = {Number: "a number", str: "a string", bool: "true or false", list: "a list", dict: "an object"}


def parse_json(encoded: bytes) -> Any:
    """NaN and Infinity, which pandas writes for missing values, become None."""
    try:
        return _DECODER.decode(encoded.decode("utf-8", "surrogatepass").removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        raise BadRecord(f"not valid UTF-8 at byte {error.start + 1}") from None
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and error.doc[error.pos - 1] == "\r":
            raise BadRecord("the records are separated by CR alone, and a line must end with LF") from None
        raise BadRecord(f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.pos + 1}") from None
    except RecursionError:
        raise BadRecord("the JSON is nested too deeply") from None


def text_of(record: Any, layout: Layout) -> str:
    if not isinstance(record, dict):
        raise BadRecord(f"the record is {_kind(record)}, not an object")
    values = {path: value for path in layout.text if (value := value_at(record, path)) is not None}
    for path, value in values.items():
        if type(value) is not str:
            raise BadRecord(f"the field {'.'.join(path)!r} holds {_kind(value)}, not text")
    return "\n".join(values.values())


def id_of(record: Any, layout: Layout) -> str:
    value = value_at(record, layout.id) if layout.id else None
    return "" if value is None else str(value) if isinstance(value, str) else json.dumps(value, default=str)


def plain_value(value: Any) -> Any:
    if type(value) is not Number:
        return value
    return int(value) if value.lstrip("-").isdigit() and len(value) < 100 else float(value)


def _kind(value: Any) -> str:
    return "null" if value is None else _KINDS.get(type(value), f"a value of type {type(value).__name__}")


def batch_of(source: Source, records: Iterable[tuple[int, Any]], layout: Layout) -> Batch:
    """`records` are numbered. A `BadRecord` stands for one that could not be parsed."""
    numbers, texts, ids, problems = [], [], [], []
    fields: dict[str, list[Any]] = {name: [] for name in layout.extra}
    for number, record in records:
        try:
            if isinstance(record, BadRecord):
                raise record
            texts.append(text_of(record, layout))
        except BadRecord as error:
            problems.append(Problem(source.place(number), str(error)))
            continue
        numbers.append(number)
        ids.append(id_of(record, layout))
        for name, path in layout.extra.items():
            fields[name].append(plain_value(value_at(record, path)))
    labels = Labels(source, np.array(numbers, np.int64), Ragged.of_texts(ids))
    return Batch(labels, Ragged.of_texts(texts), problems, fields)
