"""Where two texts differ, word by word."""

from rapidfuzz.distance import Levenshtein

from dedup.results import Difference
from dedup.text import rules


def differences(a: str, b: str) -> list[Difference]:
    """The stretches that a shortest edit of the normalised words touches."""
    numbers: dict[str, int] = {}
    (a_words, a_spans), (b_words, b_spans) = _numbered_words(a, numbers), _numbered_words(b, numbers)
    found, a_next, b_next = [], 0, 0
    # Unlike Indel, Levenshtein aligns in linear memory, and the hint makes it quick on similar texts.
    for block in Levenshtein.editops(a_words, b_words, score_hint=64).as_matching_blocks():
        if block.a > a_next or block.b > b_next:
            found.append(Difference(*_extent(a_spans, a_next, block.a), *_extent(b_spans, b_next, block.b)))
        a_next, b_next = block.a + block.size, block.b + block.size
    return found


def _numbered_words(text: str, numbers: dict[str, int]) -> tuple[list[int], list[tuple[int, int]]]:
    located = list(rules.located_words(text))
    words = [numbers.setdefault(rules.normalise(word), len(numbers)) for word, _, _ in located]
    return words, [(start, end) for _, start, end in located]


def _extent(spans: list[tuple[int, int]], first: int, beyond: int) -> tuple[int, int]:
    if first < beyond:
        return spans[first][0], spans[beyond - 1][1]
    gap = spans[first - 1][1] if first else 0
    return gap, gap
