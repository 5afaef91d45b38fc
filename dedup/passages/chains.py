"""Explains a text, word by word, as either its writer's own or taken from some place in a source.

A match earns the word's surprise, in nats, so rare words count for much and the topic's own words for little. Starting
a chain, skipping a word and jumping within the source all cost. A beam search finds the chains that earn the most
together. Each word tries a bounded number of places, so the time is linear in the two lengths.
"""

from dataclasses import dataclass

import numpy as np

from dedup.core.kernel import Array, helper, kernel
from dedup.passages.concordance import Concordance, Terms

_LEAST_SURPRISE = 1.5  # more than a step costs, so that even a run of one word is found
_REACH = 80  # words of the source that a chain can jump
_BEAM = 24
_OPENING = 6.0  # beyond the cost of naming a place in the source
_SKIP = 0.8  # for each word of the text that a chain passes over
_NEXT, _EQUAL_GAP = 0.9, 1.5  # to the next word in both texts, or equally far on in both
_JUMP = 2.4  # to anywhere else, plus the logarithm of the distance


@dataclass(frozen=True)
class Matches:
    """Word `words[i]` of the text is word `places[i]` of the source. `words` rises."""

    words: Array
    places: Array
    gains: Array  # net of the costs of getting there
    surprises: Array


def find_matches(text: Terms, weights: Array, expected: Array, source: Concordance) -> Matches:
    """Return the best chains of matching words. A word of weight 0 is skipped; an `expected` one earns the least."""
    hashes = text.hashes * (weights > 0)
    surprises = np.maximum(-np.log(source.chances(text)) * ~expected, _LEAST_SURPRISE) * weights
    words, places, gains = _search(
        hashes, source.terms.hashes, surprises, weights, source.places, *source.openings(hashes)
    )
    return Matches(words, places, gains, surprises[words])


@helper
def _step_cost(words: int, places: int, weight: float) -> float:
    """Return the cost of moving on by `words` in the text and by `places` in the source."""
    if places == words:
        return (_NEXT if words == 1 else _EQUAL_GAP) * weight
    return _JUMP + np.log(abs(places - words)) if places and abs(places) * weight <= _REACH else np.inf


@kernel
def _search(
    text: Array, source: Array, surprises: Array, weights: Array, places: Array, firsts: Array, counts: Array
) -> tuple[Array, Array, Array]:
    opening = _OPENING + np.log(len(source))
    # A node is a match: its word, its place, and the node before it.
    nodes, totals = np.empty((len(text) + 4 * _BEAM, 3), np.int32), np.empty(len(text) + 4 * _BEAM)
    beam, scores = np.empty(4 * _BEAM, np.int64), np.empty(4 * _BEAM)
    tried = np.empty(3 * _BEAM, np.int64)
    used, live, best, best_node = 0, 0, 0.0, -1
    for word in range(len(text)):
        if used + len(tried) > len(nodes):
            nodes, totals = np.concatenate((nodes, nodes)), np.concatenate((totals, totals))
        count = counts[word]
        for i in range(count):
            tried[i] = places[firsts[word] + i]
        for i in range(live):  # a common word is also sought just after each live chain
            last = nodes[beam[i], 1]
            for place in range(last + 1, min(last + word - nodes[beam[i], 0] + 3, len(source))):
                if source[place] == text[word] and count < len(tried) and not _holds(tried, count, place):
                    tried[count] = place
                    count += 1

        for i in range(count):
            total, before = best - opening, best_node
            for j in range(live):
                if scores[j] > total:
                    node = beam[j]
                    cost = _step_cost(word - nodes[node, 0], tried[i] - nodes[node, 1], weights[word])
                    if scores[j] - cost > total:
                        total, before = scores[j] - cost, node
            nodes[used, 0], nodes[used, 1], nodes[used, 2] = word, tried[i], before
            totals[used] = total + surprises[word]
            beam[live + i], scores[live + i] = used, totals[used]
            used += 1
        for j in range(live):
            scores[j] -= _SKIP * weights[word]
        for j in range(live, live + count):
            if scores[j] > best:
                best, best_node = scores[j], beam[j]
        live = _prune(beam, scores, live + count, best - opening)
    return _trace(nodes, totals, best_node, len(text))


@helper
def _holds(values: Array, count: int, value: int) -> bool:
    found = False
    for i in range(count):
        found |= values[i] == value
    return found


@helper
def _prune(beam: Array, scores: Array, count: int, floor: float) -> int:
    """Sort the best to the front, the earlier first on a tie, and return how many stay."""
    kept = 0
    for i in range(count):
        node, score, slot = beam[i], scores[i], kept
        if score > floor:
            while slot and scores[slot - 1] < score:
                beam[slot], scores[slot] = beam[slot - 1], scores[slot - 1]
                slot -= 1
            beam[slot], scores[slot] = node, score
            kept = min(kept + 1, _BEAM)
    return kept


@kernel
def _trace(nodes: Array, totals: Array, node: int, most: int) -> tuple[Array, Array, Array]:
    words, places = np.empty(most, np.int64), np.empty(most, np.int64)
    gains, first = np.empty(most), most
    while node >= 0:
        first, before = first - 1, nodes[node, 2]
        words[first], places[first] = nodes[node, 0], nodes[node, 1]
        gains[first] = totals[node] - (totals[before] if before >= 0 else 0.0)
        node = before
    return words[first:], places[first:], gains[first:]
