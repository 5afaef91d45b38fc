"""Where two texts differ, word by word."""

from collections.abc import Iterable
from itertools import chain

from rapidfuzz.distance import Levenshtein

from dedup.results.comparisons import Difference
from dedup.text import rules


def differences(a: str, b: str) -> list[Difference]:
    """The stretches that a shortest edit of the normalised words touches."""
    if a == b:
        return []
    a_located, b_located = list(rules.located_words(a)), list(rules.located_words(b))
    numbers = _numbers_of(word for word, _, _ in chain(a_located, b_located))
    a_words, b_words = ([numbers[word] for word, _, _ in located] for located in (a_located, b_located))
    found, a_next, b_next = [], 0, 0
    # Unlike Indel, Levenshtein aligns in linear memory, and the hint makes it quick on similar texts.
    for block in Levenshtein.editops(a_words, b_words, score_hint=64).as_matching_blocks():
        if block.a > a_next or block.b > b_next:
            found.append(Difference(*_extent(a_located, a_next, block.a), *_extent(b_located, b_next, block.b)))
        a_next, b_next = block.a + block.size, block.b + block.size
    return found


def _numbers_of(words: Iterable[str]) -> dict[str, int]:
    """Spellings that normalise alike get one number."""
    numbers: dict[str, int] = {}
    return {word: numbers.setdefault(rules.normalise(word), len(numbers)) for word in dict.fromkeys(words)}


def _extent(located: list[tuple[str, int, int]], first: int, beyond: int) -> tuple[int, int]:
    if first < beyond:
        return located[first][1], located[beyond - 1][2]
    gap = located[first - 1][2] if first else 0
    return gap, gap
