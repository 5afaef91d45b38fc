"""Explains a text, word by word, as either its writer's own or taken from some place in a source.

A match earns the word's surprise, in nats, so rare words count for much and the topic's own words for little. Starting
a chain, skipping a word and jumping within the source all cost. A beam search finds the chains that earn the most
together. Each word tries a bounded number of places, so the time is linear in the two lengths.
"""

from dataclasses import dataclass

import numpy as np

from dedup.arrays.hashing import KeyTable, mix64
from dedup.arrays.kernel import Array, helper, kernel
from dedup.arrays.ragged import Ragged
from dedup.passages.prose import Terms

_PRIOR_WORDS = 1000  # how many words of the two texts weigh as much as the guess from a word's length
_LEAST_SURPRISE = 1.5  # more than a step costs, so that even a run of one word is found
_REACH = 80  # words of the source that a chain can jump
_BEAM = 24
_PLACES = 8  # a word with more places in the source is looked up with the words after it
_CONTEXTS = (1, 2, 4, 12)
_OPENING = 6.0  # beyond the cost of naming a place in the source
_SKIP = 0.8  # for each word of the text that a chain passes over
_NEXT, _IN_STEP = 0.7, 1.5  # to the next word in both texts, or equally far on in both
_JUMP = 3.0  # to anywhere else, plus the logarithm of the distance


@dataclass(frozen=True)
class Matches:
    """Word `words[i]` of the text is word `places[i]` of the source. `words` rises."""

    words: Array
    places: Array
    gains: Array  # net of the costs of getting there
    surprises: Array


def find_matches(text: Terms, weights: Array, source: Terms) -> Matches:
    table = KeyTable(np.concatenate([text.hashes, source.hashes]))
    own, theirs = table.numbers[: len(weights)], table.numbers[len(weights) :]
    others = np.bincount(table.numbers)[own] - 2  # a match is no evidence that its own word is common
    chances = (np.maximum(others, 0) + _PRIOR_WORDS * text.chances) / (len(table.numbers) + _PRIOR_WORDS)
    places, firsts, counts = _places(text.hashes, source.hashes)
    surprises = np.maximum(-np.log(chances), _LEAST_SURPRISE) * weights
    words, places, gains = _search(own, theirs, surprises, weights, places, firsts, counts)
    return Matches(words, places, gains, surprises[words])


def _places(text: Array, source: Array) -> tuple[Array, Array, Array]:
    """Word i may open a chain at `places[firsts[i]:][:counts[i]]`."""
    firsts, counts = np.zeros(len(text), np.int64), np.zeros(len(text), np.int64)
    crowded, parts = np.arange(len(text)), list[Array]()
    for length in _CONTEXTS:
        table = KeyTable(_contexts(source, np.arange(len(source)), length))
        lists = Ragged.grouped(table.numbers, np.arange(len(source)), len(table))
        numbers = table.find(_contexts(text, crowded, length))
        firsts[crowded] = lists.offsets[numbers] + len(parts) * len(source)
        counts[crowded] = np.where(numbers < 0, 0, lists.sizes[numbers])
        parts.append(lists.values)
        if not len(crowded := crowded[counts[crowded] > _PLACES]):
            break
    return np.concatenate(parts), firsts, np.minimum(counts, _PLACES)


@kernel
def _contexts(hashes: Array, starts: Array, length: int) -> Array:
    contexts = np.zeros(len(starts), np.uint64)
    for i in range(len(starts)):
        for value in hashes[starts[i] : starts[i] + length]:
            contexts[i] = mix64(contexts[i] + value)
    return contexts


@helper
def _step_cost(words: int, places: int, weight: float) -> float:
    """Of a match that is so many words on in the text, and so many in the source."""
    if places == words:
        return (_NEXT if words == 1 else _IN_STEP) * weight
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


@helper
def _trace(nodes: Array, totals: Array, node: int, most: int) -> tuple[Array, Array, Array]:
    words, places = np.empty(most, np.int64), np.empty(most, np.int64)
    gains, first = np.empty(most), most
    while node >= 0:
        first, before = first - 1, nodes[node, 2]
        words[first], places[first] = nodes[node, 0], nodes[node, 1]
        gains[first] = totals[node] - (totals[before] if before >= 0 else 0.0)
        node = before
    return words[first:], places[first:], gains[first:]
