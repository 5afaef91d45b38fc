"""Judge a cleaned file against the exact pairs of its input."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from pathlib import Path

import dedup


@dataclass(frozen=True)
class Quality:
    removed: int
    unjustified: int  # removed, though no kept document meets the threshold against it
    left: int  # kept, though an earlier kept document meets the threshold against it


def exact_pairs(corpus: Path, threshold: float) -> list[tuple[int, int]]:
    """Every pair, as line numbers from 1 with the earlier first. Ids would not do: they may repeat."""
    pairs = dedup.pairs(dedup.read(corpus), threshold=threshold, method="exact")
    return [(int(pair.a_at.rpartition(":")[2]), int(pair.b_at.rpartition(":")[2])) for pair in pairs]


def removed_lines(corpus: Path, cleaned: Path) -> set[int]:
    """The numbers of the lines that `cleaned` lacks. It must hold the others unchanged and in order."""
    removed = set()
    with corpus.open("rb") as lines, cleaned.open("rb") as kept:
        expected = kept.readline()
        for number, line in enumerate(lines, 1):
            if line.rstrip() == expected.rstrip() and expected:
                expected = kept.readline()
            else:
                removed.add(number)
    if expected:
        raise ValueError(f"{cleaned} has lines that are changed or out of order")
    return removed


def judge(removed: Set[int], pairs: Iterable[tuple[int, int]]) -> Quality:
    justified, left = set(), set()
    for earlier, later in pairs:
        if earlier not in removed and later not in removed:
            left.add(later)
        elif earlier not in removed:
            justified.add(later)
        elif later not in removed:
            justified.add(earlier)
    return Quality(len(removed), len(removed - justified), len(left))
