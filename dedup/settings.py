"""The options that decide a result, checked once. This module imports nothing heavy."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

from dedup.errors import UsageError
from dedup.lsh.curve import LONGEST_SIGNATURE, Banding, choose_banding
from dedup.parallel import usable_cores

Measure = Literal["jaccard", "containment"]
Method = Literal["lsh", "exact"]
Unit = Literal["word", "char"]
Keep = Literal["first", "last", "longest", "shortest"]


class Options(TypedDict, total=False):
    """The keyword arguments that the jobs share. None means the default, or what an index has stored."""

    threshold: float | None
    measure: Measure | None
    method: Method | None
    shingle: int | None
    unit: Unit | None
    stem: str | None
    template: Any
    ignore_common: float | None
    permutations: int | None
    seed: int | None
    recall: float | None
    bands: int | None
    rows: int | None
    workers: int | None
    strict: bool | None


@dataclass(frozen=True)
class Shingling:
    length: int = 5
    unit: Unit = "word"
    stem: str | None = None
    ignored: bytes = field(default=b"", repr=False)  # sorted 64-bit shingles


@dataclass(frozen=True)
class Settings:
    threshold: float = 0.8
    measure: Measure = "jaccard"
    method: Method = "lsh"
    shingle: int = 5
    unit: Unit = "word"
    stem: str | None = None
    template: Any = None  # documents, which `with_ignored` turns into shingles
    ignore_common: float | None = None
    ignored: bytes | None = field(default=None, repr=False)  # set by `with_ignored` or by an index, never by a caller
    permutations: int = 128
    seed: int = 1
    recall: float = 0.995
    bands: int | None = None
    rows: int | None = None
    workers: int | None = None
    strict: bool = False

    @staticmethod
    def of(options: Options) -> "Settings":
        if unknown := options.keys() - {known.name for known in fields(Settings)}:
            raise TypeError(f"unknown option {min(unknown)!r}")
        return Settings(**given(options))

    def __post_init__(self) -> None:
        if not (_is_number(self.threshold) and 0 < self.threshold <= 1):
            raise UsageError(f"--threshold must be above 0 and at most 1, not {self.threshold!r}")
        if not (_is_number(self.recall) and 0 < self.recall < 1):
            raise UsageError(
                f"--recall must be above 0 and below 1, not {self.recall!r}; --method exact misses nothing"
            )
        if self.ignore_common is not None and not (_is_number(self.ignore_common) and 0 < self.ignore_common < 1):
            raise UsageError(f"--ignore-common must be a share above 0 and below 1, not {self.ignore_common!r}")
        check_choice("measure", self.measure, Measure)
        check_choice("method", self.method, Method)
        check_choice("unit", self.unit, Unit)
        check_integer("shingle", self.shingle, 1, 1000)
        check_integer("seed", self.seed, 0, 2**32 - 1)
        check_integer("workers", self.workers, 1, 4096)
        for name in ("permutations", "bands", "rows"):
            check_integer(name, getattr(self, name), 1, LONGEST_SIGNATURE)
        if self.stem and self.unit == "char":
            raise UsageError("--stem works on words, so it cannot go with --unit char")

    @property
    def shingling(self) -> Shingling:
        return Shingling(int(self.shingle), self.unit, self.stem.lower() if self.stem else None, self.ignored or b"")

    @cached_property
    def banding(self) -> Banding:
        return choose_banding(self.threshold, self.recall, self.permutations, self.bands, self.rows)

    @property
    def signature_length(self) -> int:
        return max(self.permutations, self.banding.length)

    @property
    def uses_bands(self) -> bool:
        return self.measure == "jaccard" and self.method == "lsh"

    @property
    def threads(self) -> int:
        return self.workers or usable_cores()


def given(options: Options) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def check_choice(name: str, value: object, choices: Any) -> None:
    if value not in get_args(choices):
        raise UsageError(f"--{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def check_integer(name: str, value: object, least: int, most: float = math.inf) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise UsageError(f"--{name} must be a whole number {limits}, not {value!r}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real)
