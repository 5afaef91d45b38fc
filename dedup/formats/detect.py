"""Which reader a file gets."""

import json

from dedup.formats.files import FileSource, InputFile
from dedup.formats.jsonl import JsonLines
from dedup.formats.plain import PlainText

_JSON_LINES_SUFFIXES = (".jsonl", ".ndjson", ".jsonlines")
_TEXT_SUFFIXES = (".txt", ".md", ".rst")


def source_for(file: InputFile) -> FileSource:
    if file.suffix in _JSON_LINES_SUFFIXES or (file.suffix not in _TEXT_SUFFIXES and _starts_with_record(file)):
        return JsonLines(file)
    return PlainText(file)


def _starts_with_record(file: InputFile) -> bool:
    head = file.head().decode("utf-8-sig", "replace").lstrip()
    first_line, line_break, _ = head.partition("\n")
    if not line_break:
        return first_line.replace(" ", "").startswith('{"')
    try:
        return isinstance(json.loads(first_line), dict)
    except (ValueError, RecursionError):
        return False
