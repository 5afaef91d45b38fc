"""The most frequent words. Misra-Gries says whose spelling to remember, and Count-Min gives the counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dedup.arrays.hashing import KeyTable
from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged
from dedup.profile.results import Word
from dedup.sketches import CountMin, MisraGries
from dedup.text.tokens import Words

_LISTED = 20
# A word is listed only if it is more than one in this many. Words half as frequent are sure to have a spelling, so
# the list depends on Count-Min alone, and not on the order in which Misra-Gries saw them.
_ONE_IN = 1000
_LONGEST_SPELLING = 200


@dataclass(frozen=True)
class Tally:
    """The distinct words of a batch, with the count and the first position of each."""

    keys: Array
    counts: Array
    firsts: Array
    offsets: Array  # the position of each text's first word

    @staticmethod
    def of(words: Ragged) -> Tally:
        table = KeyTable(words.values)
        return Tally(table.keys, *_count_and_locate(table.numbers, len(table)), words.offsets)


class FrequentWords:
    def __init__(self, seed: int) -> None:
        self._nominees, self._counts = MisraGries(2 * _ONE_IN), CountMin(seed=seed)
        self._spellings: dict[int, str] = {}

    def add(self, tally: Tally, texts: Ragged) -> None:
        self._nominees.add(tally.keys, tally.counts)
        self._counts.add(tally.keys, tally.counts)
        # A word becomes frequent in the stream so far only in a batch where it is frequent too.
        frequent = np.flatnonzero(tally.counts > tally.offsets[-1] // (2 * _ONE_IN))
        frequent = frequent[self._counts.estimate(tally.keys[frequent]) > self._counts.total // (2 * _ONE_IN)]
        keyed = zip(frequent.tolist(), tally.keys[frequent].tolist(), strict=True)
        if new := [word for word, key in keyed if key not in self._spellings]:
            spellings = _spell(tally.firsts[new], tally.offsets, texts)
            self._remember(dict(zip(tally.keys[new].tolist(), spellings, strict=True)))

    def merge(self, other: FrequentWords) -> None:
        self._nominees.merge(other._nominees)
        self._counts.merge(other._counts)
        self._remember(other._spellings)

    def most_frequent(self) -> list[Word]:
        counts = self._counts.estimate(list(self._spellings)).tolist()
        words = (word for word in map(Word, self._spellings.values(), counts) if word.count > 1)
        frequent = [word for word in words if word.count * _ONE_IN > self._counts.total]
        return sorted(frequent, key=lambda word: (-word.count, word.text))[:_LISTED]

    def _remember(self, spellings: dict[int, str]) -> None:
        self._spellings.update(spellings)
        if len(self._spellings) > 4 * self._nominees.counters:
            held = self._nominees.items()[0].tolist()
            self._spellings = {key: self._spellings[key] for key in held if key in self._spellings}


def _spell(positions: Array, offsets: Array, texts: Ragged) -> list[str]:
    rows, owners = np.unique(np.searchsorted(offsets, positions, "right") - 1, return_inverse=True)
    words = Words.of(texts.take(rows))
    indexes = positions - offsets[rows[owners]] + words.offsets[owners]
    return [words.word(index)[:_LONGEST_SPELLING] for index in indexes.tolist()]


@kernel
def _count_and_locate(numbers: Array, distinct: int) -> tuple[Array, Array]:
    counts, firsts = np.zeros(distinct, np.int64), np.empty(distinct, np.int64)
    for position in range(len(numbers) - 1, -1, -1):
        number = np.uint32(numbers[position])
        counts[number] += 1
        firsts[number] = position
    return counts, firsts
