"""Puts documents in keep order: of two that match, the one that comes first is kept. Ties go to the earlier."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from dedup.core.kernel import Array
from dedup.core.monitor import monitor
from dedup.core.settings import Keep

_YEAR_FIRST_DATE = re.compile(r"\d{4}[-/.]\d\d(?!\d)|\d{8}T")
_DAY = re.compile(r"^(\d{4})[/.](\d\d)[/.](\d\d)")


class Policy(NamedTuple):
    """The rule of `--keep` or `--keep-by`."""

    keep: Keep = "first"
    keep_by: str | None = None

    @property
    def by_length(self) -> bool:
        return self.keep in ("longest", "shortest") and not self.keep_by

    def order(self, count: int, characters: Array | None, values: Sequence[Any]) -> Array:
        """Return the first `count` documents in keep order, by their `characters` or field `values` if need be."""
        if self.keep_by:
            return highest_first(values[:count])
        if self.by_length and characters is not None:
            return np.argsort((-characters if self.keep == "longest" else characters)[:count], kind="stable")
        return np.arange(count - 1, -1, -1) if self.keep == "last" else np.arange(count)


def highest_first(values: Sequence[Any]) -> Array:
    """Return the positions of the values from highest to lowest.

    Numbers come first, also when written as text. Then come dates by instant and other text by code point, and missing
    values are last.
    """
    keys = [_sort_key(value) for value in values]
    warn_of_spelling(first_by_spelling(key for _, key in keys))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__, reverse=True), np.int64)


def comparable(value: Any) -> Any:
    """Return a number, a string or None that ranks as the value does."""
    kind, key = _sort_key(value)
    return key if kind else None


def first_by_spelling(keys: Iterable[Any]) -> str | None:
    """Return the first key that is neither a number nor a date, and so is ranked by its spelling."""
    return next((key for key in keys if isinstance(key, str) and not _YEAR_FIRST_DATE.match(key)), None)


def warn_of_spelling(key: str | None) -> None:
    if key:
        monitor().warn(
            f"--keep-by: {key[:40]!r} is neither a number nor a date such as 2024-01-31, "
            "so values like it are ranked by their spelling"
        )


def _sort_key(value: Any) -> tuple[int, Any]:
    if isinstance(value, int):
        return 2, value
    if value is None or value == "":
        return 0, 0
    try:
        number = int(value) if isinstance(value, str) and value.isdigit() else float(value)
    except (TypeError, ValueError):
        return 1, _in_utc(str(value).strip())
    return (0, 0) if isinstance(number, float) and math.isnan(number) else (2, number)


def _in_utc(text: str) -> str:
    """Rewrite a timestamp in UTC so that it sorts by time; without a zone it is taken as UTC. Keep other text."""
    if not _YEAR_FIRST_DATE.match(text):
        return text
    try:
        moment = datetime.fromisoformat(_DAY.sub(r"\1-\2-\3", text.upper().removesuffix(" UTC")))
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return text
    return moment.replace(tzinfo=None).isoformat(timespec="microseconds")
