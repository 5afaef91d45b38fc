"""Keep policies: the order in which documents get their chance to be kept. Ties go to the earlier."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dedup.arrays.kernel import Array
from dedup.monitor import monitor
from dedup.search.corpus import Corpus
from dedup.settings import Keep

BY_LENGTH = ("longest", "shortest")
_YEAR_FIRST_DATE = re.compile(r"\d{4}[-/.]\d\d(?!\d)|\d{8}T")


def keep_order(corpus: Corpus, count: int, keep: Keep, keep_by: str | None) -> Array:
    """The order of the first `count` documents of the corpus."""
    if keep_by:
        return highest_first(corpus.fields[keep_by][:count])
    if keep in BY_LENGTH:
        characters = corpus.column("characters")[:count]
        return np.argsort(-characters if keep == "longest" else characters, kind="stable")
    return np.arange(count - 1, -1, -1) if keep == "last" else np.arange(count)


def highest_first(values: Sequence[Any]) -> Array:
    """Numbers by size, also when written as text; then other text by code point, which suits ISO dates; then gaps."""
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
        return 1, str(value)
    return (0, 0) if isinstance(number, float) and math.isnan(number) else (2, number)
