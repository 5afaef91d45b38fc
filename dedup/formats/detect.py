"""Which reader a file gets."""

import json

from dedup.formats.encoding import marked_encoding
from dedup.formats.files import FileSource, InputFile
from dedup.formats.jsonl import JsonLines, is_array_of_records
from dedup.formats.plain import PlainText

_JSON_LINES_SUFFIXES = (".jsonl", ".ndjson", ".jsonlines")
_TEXT_SUFFIXES = (".txt", ".md", ".rst")


def source_for(file: InputFile) -> FileSource:
    if file.suffix in _JSON_LINES_SUFFIXES or (file.suffix not in _TEXT_SUFFIXES and _holds_records(file.head())):
        return JsonLines(file)
    return PlainText(file)


def _holds_records(head: bytes) -> bool:
    """Records taken for one text would silently show no duplicates, so a bad first line does not decide."""
    text = head.decode(marked_encoding(head), "replace")
    *whole_lines, rest = text.split("\n")
    are_records = [_is_record(line) for line in whole_lines if line.strip()]
    if rest.strip():  # it may go on past the head
        are_records.append("".join(rest.split()).startswith('{"'))
    return is_array_of_records(text) or (
        any(are_records) and (are_records[0] or 2 * sum(are_records) >= len(are_records))
    )


def _is_record(line: str) -> bool:
    try:
        return line.lstrip().startswith("{") and isinstance(json.loads(line, strict=False), dict)
    except (ValueError, RecursionError):
        return False
