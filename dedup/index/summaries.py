"""What is known of indexed documents without their texts: sizes and parity bits."""

import threading
import weakref
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, Engine, select

from dedup.arrays.kernel import Array
from dedup.index.schema import fetch, is_listed, summaries
from dedup.search.overlap import PARITY_WORDS

_LISTED = select(summaries).where(is_listed(summaries.c.number))
_MOST_REMEMBERED = 1 << 20


@dataclass(frozen=True)
class Summaries:
    """Parallel arrays. A removed document has size 0, or the summary that it had."""

    sizes: Array
    samples: Array
    parities: Array


def summaries_of(connection: Connection, numbers: Array) -> Summaries:
    """Pages on one template are candidates for each other again and again, so an open index remembers them."""
    memory = _memories.get(connection.engine) or _memories.setdefault(connection.engine, _Memory())
    return memory.recall(connection, numbers)


class _Memory:
    """It never goes stale, because a number is used for one document only."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._slots = np.zeros(0, np.int32)  # by document number; slot 0 stays empty
        self._counts, self._parities = np.zeros((1, 2), np.int64), np.zeros((1, PARITY_WORDS), np.uint64)
        self._used = 1

    def recall(self, connection: Connection, numbers: Array) -> Summaries:
        with self._lock:
            if self._used > _MOST_REMEMBERED:
                self._forget()
            self._slots = _grown(self._slots, numbers.max(initial=0) + 1)
            if len(unknown := numbers[self._slots[numbers] == 0]):
                self._learn(connection, np.unique(unknown))
            slots = self._slots[numbers]
            return Summaries(self._counts[:, 0][slots], self._counts[:, 1][slots], self._parities.take(slots, axis=0))

    def _learn(self, connection: Connection, numbers: Array) -> None:
        if rows := fetch(connection, _LISTED, numbers.tolist()):
            present, sizes, samples, parities = zip(*rows, strict=True)
            new = np.arange(self._used, self._used + len(rows))
            self._used += len(rows)
            self._counts, self._parities = _grown(self._counts, self._used), _grown(self._parities, self._used)
            self._slots[list(present)], self._counts[new, 0], self._counts[new, 1] = new, sizes, samples
            self._parities[new] = np.frombuffer(b"".join(parities), np.uint64).reshape(-1, PARITY_WORDS)


_memories: weakref.WeakKeyDictionary[Engine, _Memory] = weakref.WeakKeyDictionary()


def _grown(array: Array, rows: int) -> Array:
    if rows <= len(array):
        return array
    grown = np.zeros((2 * rows, *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown
