"""Keep policies: the order in which documents get their chance to be kept. Ties go to the earlier."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dedup.arrays.kernel import Array
from dedup.search.corpus import Corpus
from dedup.settings import Keep

BY_LENGTH = ("longest", "shortest")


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
