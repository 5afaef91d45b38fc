"""Keep policies: the order in which documents get their chance to be kept. Ties go to the earlier."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from dedup.arrays.kernel import Array
from dedup.monitor import monitor
from dedup.search.corpus import Corpus
from dedup.settings import Keep

BY_LENGTH = ("longest", "shortest")
_YEAR_FIRST_DATE = re.compile(r"\d{4}[-/.]\d\d(?!\d)|\d{8}T")
_DAY = re.compile(r"^(\d{4})[/.](\d\d)[/.](\d\d)")


def keep_order(corpus: Corpus, count: int, keep: Keep, keep_by: str | None) -> Array:
    """The order of the first `count` documents of the corpus."""
    if keep_by:
        return highest_first(corpus.fields[keep_by][:count])
    if keep in BY_LENGTH:
        characters = corpus.column("characters")[:count]
        return np.argsort(-characters if keep == "longest" else characters, kind="stable")
    return np.arange(count - 1, -1, -1) if keep == "last" else np.arange(count)


def highest_first(values: Sequence[Any]) -> Array:
    """Numbers by size, also when written as text; then dates by instant and other text by code point; then gaps."""
    keys = [_sort_key(value) for value in values]
    if doubtful := next((key for _, key in keys if isinstance(key, str) and not _YEAR_FIRST_DATE.match(key)), None):
        monitor().warn(
            f"--keep-by: {doubtful[:40]!r} is neither a number nor a date such as 2024-01-31, "
            "so values like it are ranked by their spelling"
        )
    return np.array(sorted(range(len(keys)), key=keys.__getitem__, reverse=True), np.int64)


def _sort_key(value: Any) -> tuple[int, Any]:
    if isinstance(value, int):
        return 2, value
    if value is None or value == "":
        return 0, 0
    try:
        number = int(value) if isinstance(value, str) and value.isdigit() else float(value)
    except (TypeError, ValueError):
        return 1, _in_utc(str(value))
    return (0, 0) if isinstance(number, float) and math.isnan(number) else (2, number)


def _in_utc(text: str) -> str:
    """A timestamp in the one spelling that sorts by time, taken as UTC if it names no zone. Other text as it is."""
    if not _YEAR_FIRST_DATE.match(text):
        return text
    try:
        moment = datetime.fromisoformat(_DAY.sub(r"\1-\2-\3", text.strip().upper().removesuffix(" UTC")))
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return text
    return moment.replace(tzinfo=None).isoformat(timespec="microseconds")
