"""What the jobs return. Pairs, removals and matches unpack as short tuples and carry their places as attributes."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from dedup.tables import Shown


class Document(NamedTuple):
    id: str
    text: str
    at: str


class VectorDocument(Document):
    """A `Document` that was read as a vector. Its text is empty, unless the record has one as well."""

    vector: Any


class Distance(float):
    """What a `score` holds under --measure euclidean and hamming: 0 for equal vectors. Rows name it `distance`."""


def score_cell(score: float) -> dict[str, float]:
    return {"distance": float(score)} if type(score) is Distance else {"score": score}


class _Pair(NamedTuple):
    a: str
    b: str
    score: float


class Pair(_Pair):
    """`a` is the earlier document, the contained one, or the one from the input."""

    a_at: str
    b_at: str

    def row(self) -> dict[str, Any]:
        name = "distance" if type(self.score) is Distance else "score"  # not `score_cell`: pairs come in millions
        return {"a": self.a, "b": self.b, name: float(self.score), "a_at": self.a_at, "b_at": self.b_at}


class _Removal(NamedTuple):
    id: str
    duplicate_of: str
    score: float


class Removal(_Removal):
    """A removed document and its witness, the kept document that it matches best."""

    at: str
    duplicate_at: str

    def row(self) -> dict[str, Any]:
        witness = {"duplicate_of": self.duplicate_of, "duplicate_at": self.duplicate_at}
        return {"id": self.id, "at": self.at, **witness, **score_cell(self.score)}


class _Match(NamedTuple):
    id: str
    score: float


class Match(_Match):
    at: str
    snippet: str = ""  # words that it shares with the query, if asked for


class Ranking(NamedTuple):
    """The matches of one query, best first."""

    query: str
    matches: list[Match]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"query": self.query, "id": match.id, "at": match.at, **score_cell(match.score)} for match in self.matches
        ]

    def _table_rows(self) -> list[dict[str, Any]]:
        return self.rows()


@dataclass(frozen=True)
class Group(Shown):
    """A keeper and the documents that are removed in its favour, best score first."""

    keep: str
    duplicates: list[Match]
    keep_at: str

    def row(self) -> dict[str, Any]:
        duplicates = [{"id": match.id, **score_cell(match.score), "at": match.at} for match in self.duplicates]
        return {"keep": self.keep, "duplicates": duplicates, "keep_at": self.keep_at}

    def _table_rows(self) -> list[dict[str, Any]]:
        return [{"keep": self.keep} | duplicate for duplicate in self.row()["duplicates"]]


@dataclass(frozen=True)
class Component(Shown):
    """Documents that chains of pairs connect, in keep order. Two of them may have nothing in common."""

    members: list[str]
    cohesion: float  # 3 × triangles / connected triples: 1 if every member matches every other
    core: list[str]  # the members of the densest part
    span: int  # the number of pairs on the way between two far ends
    estimated: bool  # it has too many pairs to list, so the three figures above come from a sample
    members_at: list[str] = field(repr=False)
    core_at: list[str] = field(repr=False)

    @property
    def is_chain(self) -> bool:
        """Large, and with ends so far apart that they may be unrelated."""
        return len(self.members) >= 8 and self.span >= 4

    def row(self) -> dict[str, Any]:
        shape = {"cohesion": self.cohesion, "core": self.core, "span": self.span, "estimated": self.estimated}
        return {"members": self.members, **shape, "members_at": self.members_at, "core_at": self.core_at}

    def _table_rows(self) -> list[dict[str, Any]]:
        core = set(self.core_at)
        return [
            {"component": self.members[0], "id": member, "in_core": at in core, "cohesion": self.cohesion, "at": at}
            for member, at in zip(self.members, self.members_at, strict=True)
        ]


class Cleaned(Shown):
    """Both lists are in input order. Each is made when it is first used, because it may be very long."""

    def __init__(self, list_removed: Callable[[], list[Removal]], list_kept: Callable[[], list[str]]) -> None:
        self._list_removed, self._list_kept = list_removed, list_kept

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cleaned) and self.removed == other.removed and self.kept == other.kept

    def __reduce__(self) -> tuple[Any, ...]:
        return Cleaned, (self.removed.copy, self.kept.copy)

    def __repr__(self) -> str:
        return f"Cleaned(removed={self.removed!r})"

    @cached_property
    def removed(self) -> list[Removal]:
        return self._list_removed()

    @cached_property
    def kept(self) -> list[str]:
        return self._list_kept()

    def _table_rows(self) -> Iterator[dict[str, Any]]:
        return map(Removal.row, self.removed)


@dataclass(frozen=True)
class Difference:
    """Words of `a` that stand where `b` has others. Offsets count characters, and either side can be empty."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int


@dataclass(frozen=True)
class VectorComparison(Shown):
    """The first three are None for a zero vector."""

    cosine: float | None
    estimate: float | None  # of the cosine, from random hyperplanes
    angle: float | None  # in degrees
    l1: float
    l2: float
    hamming: int  # coordinates that differ

    def row(self) -> dict[str, Any]:
        return dict(vars(self))


@dataclass(frozen=True)
class Comparison(Shown):
    jaccard: float
    containment_a_in_b: float
    containment_b_in_a: float
    cosine: float  # of the word counts
    estimate: float  # from the signatures: of the Jaccard similarity, or of the cosine if that is the measure
    edit_distance: int  # insertions and deletions of characters
    differences: list[Difference] = field(repr=False)
    embeddings: VectorComparison | None = None

    def row(self) -> dict[str, Any]:
        """Without the differences. With a model, `cosine` and `estimate` are those of the embeddings."""
        own = {name: value for name, value in vars(self).items() if name not in ("differences", "embeddings")}
        if not self.embeddings:
            return own
        return own | {name: value for name, value in self.embeddings.row().items() if name != "hamming"}


@dataclass(frozen=True)
class Measured:
    """From scoring a sample against all the documents. Counts are scaled up to the whole input."""

    documents: int
    sampled: int
    pairs: int
    recall: float | None  # None if the sample has no pair
    expected_recall: float | None  # by the curve, for pairs with these scores
    candidates: int
    expected_candidates: int
    points: list[tuple[float, float, int]] = field(repr=False)  # (mean score, share that are candidates, pairs)


@dataclass(frozen=True)
class Tuning(Shown):
    bands: int
    rows: int
    recall: float  # the chance of finding a pair that is exactly at the threshold or radius
    midpoint: float
    curve: list[tuple[float, float]] = field(repr=False)  # (similarity or distance, chance of becoming a candidate)
    threshold: float | None
    permutations: int
    measure: str
    radius: float | None
    amplify: str | None
    width: float | None
    dimension: int | None
    sensitivity: tuple[float, float, float, float] | None  # (d1, d2, p1, p2) of the bands; an angle is in degrees
    measured: Measured | None

    def row(self) -> dict[str, Any]:
        return asdict(self) | {"sensitivity": self.sensitivity and list(self.sensitivity)}


@dataclass(frozen=True)
class Added(Shown):
    """What became of the records that were offered to an index."""

    added: int = 0
    renamed: int = 0  # those of the added whose id was taken
    replaced: int = 0
    unchanged: int = 0
    skipped_files: int = 0  # unchanged, so their records were not read
    pruned: int = 0


@dataclass(frozen=True)
class IndexInfo(Shown):
    documents: int
    format_version: int
    settings: dict[str, Any]


def make_pair(a: tuple[str, str], b: tuple[str, str], score: float) -> Pair:
    """Each document is given as (id, place), here and below."""
    pair = Pair(a[0], b[0], score)
    pair.a_at, pair.b_at = a[1], b[1]
    return pair


def make_removal(removed: tuple[str, str], witness: tuple[str, str], score: float) -> Removal:
    removal = Removal(removed[0], witness[0], score)
    removal.at, removal.duplicate_at = removed[1], witness[1]
    return removal


def make_match(document: tuple[str, str], score: float) -> Match:
    match = Match(document[0], score)
    match.at = document[1]
    return match
