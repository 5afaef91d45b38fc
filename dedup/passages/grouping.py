"""From matched words to the sets of them that make a passage. Distances are in words' worth, evidence in nats.

Matches that keep close in both texts form a piece. Pieces that are close in the text form a group, and those of a
group that are also close in the source form a part. A part is a passage, unless the group as a whole is a summary.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from dedup.core.kernel import Array
from dedup.passages.chains import Matches

_PIECE_GAP, _TEXT_GAP, _SOURCE_GAP = 15, 20, 40
_CHANCE = 10  # the evidence that any piece may owe to chance; it is taken off
_SLIGHT = 10  # less evidence than this neither makes a part nor turns a pasted one into a reworded one
_DEPENDENT = 0.35  # evidence for each word of a text; honest writers on the source's topic stay under it
# Multiples of the standard's evidence: for a dependent text, a summary, and a summary without its best part.
_OVERALL, _SUMMARY, _SPREAD = 1.25, 1.25, 0.5
_LONG_RUN = 120  # so many identical words are a passage of their own, whatever surrounds them
_LENIENCE = 3  # a passage of such a text needs this many times less
_ASIDE = 6  # so many words between two pasted runs are the writer's own, not a rewording
_SHORTEST_WHOLE = 8  # a text too short for the standard counts if all of it is pasted
_LONGEST_SUMMARY_PART = 100
_LEAST_COMPRESSION, _MOST_COMPRESSION = 1.5, 30


@dataclass(frozen=True)
class Standard:
    """What a passage must show: so many identical words in a row, or so much evidence."""

    words: int
    evidence: float


STANDARDS = {"low": Standard(25, 120), "normal": Standard(12, 65), "high": Standard(8, 40)}


class Finding(NamedTuple):
    matches: Array  # their numbers
    is_summary: bool = False


class _Piece(NamedTuple):
    first: int  # numbers of matches
    stop: int
    start: float
    end: float
    source_start: float
    source_end: float
    evidence: float


class Grouping:
    def __init__(self, matches: Matches, positions: Array, source_positions: Array, same: Array) -> None:
        """`same` tells the matches of the very same word from those of a stem."""
        self._matches, self._length = matches, positions[-1]
        self._starts, self._ends = positions[matches.words], positions[matches.words + 1]
        self._source_starts, self._source_ends = source_positions[matches.places], source_positions[matches.places + 1]
        is_next_in_text = self._starts[1:] == self._ends[:-1]
        is_next_in_source = np.diff(matches.places) == np.diff(matches.words)
        continues_run = is_next_in_text & is_next_in_source & same[1:] & same[:-1]
        self._runs = np.cumsum(np.append(0, ~continues_run))  # for each match, the number of its run of identical words

    def findings(self, standard: Standard) -> Iterator[Finding]:
        """Yield the passages that meet the standard, in text order."""
        if _SHORTEST_WHOLE <= self._length < standard.words:
            standard = replace(standard, words=int(self._length))
        pieces, needed = self._pieces(standard.words), standard.evidence
        if _evidence(pieces) >= max(_OVERALL * needed, _DEPENDENT * self._length):
            needed /= _LENIENCE  # in a text that leans on the source throughout, fainter traces are no coincidence
        for group in _near_in_text(pieces):
            parts = self._parts(group)
            if self._is_summary(parts, standard):
                yield Finding(_numbers(_trimmed([piece for part in parts for piece in part])), is_summary=True)
                continue
            for part in parts:
                pasted, rest = self._pasted(part, standard.words)
                if _evidence(part) >= needed and rest > _SLIGHT:
                    yield from map(Finding, self._around_long_runs(_numbers(_trimmed(part))))
                else:
                    yield from map(Finding, pasted)

    def _pieces(self, pasted: int) -> list[_Piece]:
        skipped, jumped = self._starts[1:] - self._ends[:-1], self._source_starts[1:] - self._source_ends[:-1]
        opens = np.append(True, np.maximum(skipped, np.abs(jumped)) > _PIECE_GAP)
        opens[self._breaks_in_pasting(pasted)] = True
        firsts = np.flatnonzero(opens)
        stops = np.append(firsts[1:], len(self._starts))
        gains = self._matches.gains
        evidence = np.add.reduceat(gains, firsts) - gains[firsts] + self._matches.surprises[firsts] - _CHANCE
        lows, highs = np.minimum.reduceat(self._source_starts, firsts), np.maximum.reduceat(self._source_ends, firsts)
        columns = (firsts, stops, self._starts[firsts], self._ends[stops - 1], lows, highs, evidence)
        return list(map(_Piece, *(column[evidence > 2].tolist() for column in columns)))

    def _breaks_in_pasting(self, pasted: int) -> Array:
        """Return where a verbatim run is interrupted by the writer's own words, or starts over in the source."""
        firsts, stops = self._long_runs(np.arange(len(self._runs)), pasted)
        ended, resumed = stops[:-1], firsts[1:]
        earned = np.append(0, np.cumsum(self._matches.surprises))
        between = self._starts[resumed] - self._ends[ended - 1]
        is_aside = (between >= _ASIDE) & (earned[resumed] - earned[ended] < between)
        is_again = self._matches.places[resumed] <= self._matches.places[firsts[:-1]]
        return np.append(ended[is_aside], resumed[is_aside | is_again])

    def _long_runs(self, numbers: Array, least: float) -> tuple[Array, Array]:
        """Return where in `numbers` each run of at least `least` identical words starts and stops."""
        edges = np.flatnonzero(np.diff(self._runs[numbers], prepend=-1, append=-1))
        firsts, stops = edges[:-1], edges[1:]
        long = self._ends[numbers[stops - 1]] - self._starts[numbers[firsts]] >= least
        return firsts[long], stops[long]

    def _parts(self, group: list[_Piece]) -> list[list[_Piece]]:
        stretches: list[list[_Piece]] = []
        reached = -np.inf
        for piece in sorted(group, key=lambda piece: piece.source_start):
            if piece.source_start - reached > _SOURCE_GAP:
                stretches.append([])
            stretches[-1].append(piece)
            reached = max(reached, piece.source_end)
        strong = (stretch for stretch in stretches if _evidence(stretch) >= _SLIGHT)
        stretch_of = {piece: number for number, stretch in enumerate(strong) for piece in stretch}
        return [
            part
            for _, pieces in groupby((piece for piece in group if piece in stretch_of), stretch_of.get)
            for near in _near_in_text(list(pieces))
            for part in self._occurrences(near)
        ]

    def _occurrences(self, pieces: list[_Piece]) -> Iterator[list[_Piece]]:
        """Split pieces into occurrences. A piece that covers the same words of the source again begins a new one."""
        first, seen = 0, set[int]()
        for number, piece in enumerate(pieces):
            places = set(self._matches.places[piece.first : piece.stop].tolist())
            if piece.evidence >= 2 * _SLIGHT and 2 * len(places & seen) > len(places):
                yield pieces[first:number]
                first, seen = number, set()
            seen |= places
        yield pieces[first:]

    def _is_summary(self, parts: list[list[_Piece]], standard: Standard) -> bool:
        """Tell whether a group summarises a longer stretch: short parts, not all verbatim, that share the evidence."""
        pieces, evidence = [piece for part in parts for piece in part], sorted(map(_evidence, parts))
        if sum(evidence) < _SUMMARY * standard.evidence or sum(evidence[:-1]) < _SPREAD * standard.evidence:
            return False
        drawn_from = max(piece.source_end for piece in pieces) - min(piece.source_start for piece in pieces)
        return (
            _LEAST_COMPRESSION <= drawn_from / (pieces[-1].end - pieces[0].start) <= _MOST_COMPRESSION
            and all(part[-1].end - part[0].start <= _LONGEST_SUMMARY_PART for part in parts)
            and self._pasted(pieces, standard.words)[1] > _SLIGHT
        )

    def _pasted(self, pieces: list[_Piece], least: int) -> tuple[list[Array], float]:
        """Return each piece's longest verbatim run, if it has `least` words, and the evidence outside these runs."""
        pasted, rest = [], _evidence(pieces)
        for piece in pieces:
            runs = self._runs[piece.first : piece.stop] - self._runs[piece.first]
            run = piece.first + np.flatnonzero(runs == np.bincount(runs).argmax())
            if self._ends[run[-1]] - self._starts[run[0]] >= least:
                pasted.append(run)
                rest -= self._evidence_of(run)
        return pasted, rest

    def _around_long_runs(self, numbers: Array) -> list[Array]:
        firsts, stops = self._long_runs(numbers, _LONG_RUN)
        if not len(firsts):
            return [numbers]
        cut = np.split(numbers, np.union1d(firsts, stops))
        return [matches for matches in cut if len(matches) and self._evidence_of(matches) >= _SLIGHT]

    def _evidence_of(self, numbers: Array) -> float:
        return float(self._matches.surprises[numbers[0]] + self._matches.gains[numbers[1:]].sum() - _CHANCE)


def _near_in_text(pieces: list[_Piece]) -> list[list[_Piece]]:
    cuts = [number for number, pair in enumerate(pairwise(pieces), 1) if _gap(*pair) > _TEXT_GAP]
    return [pieces[first:stop] for first, stop in pairwise([0, *cuts, len(pieces)])]


def _trimmed(pieces: list[_Piece]) -> list[_Piece]:
    """Drop the pieces at either end that bring under one nat of evidence for each unmatched word that they add."""
    first, last = 0, len(pieces) - 1
    while first < last and pieces[first].evidence < _gap(pieces[first], pieces[first + 1]):
        first += 1
    while first < last and pieces[last].evidence < _gap(pieces[last - 1], pieces[last]):
        last -= 1
    return pieces[first : last + 1]


def _gap(before: _Piece, after: _Piece) -> float:
    return after.start - before.end


def _evidence(pieces: list[_Piece]) -> float:
    return sum(piece.evidence for piece in pieces)


def _numbers(pieces: list[_Piece]) -> Array:
    return np.concatenate([np.arange(piece.first, piece.stop) for piece in pieces])
