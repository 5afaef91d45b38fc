"""The first pass: read documents once, and keep only what the search needs of each."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged
from dedup.formats.batches import Catalog, Documents, map_batches
from dedup.lsh.bands import band_keys
from dedup.lsh.minhash import MinHash
from dedup.monitor import monitor
from dedup.search.overlap import parities
from dedup.search.spill import Spill
from dedup.settings import Settings
from dedup.text.shingles import shingle_sets


class Corpus:
    """Documents numbered from 0 in reading order: the input, then whatever it is compared against."""

    def __init__(self, settings: Settings, spill: Spill, count_characters: bool = False) -> None:
        self.settings = settings
        self.catalog = Catalog()
        self.fields: dict[str, list[Any]] = defaultdict(list)
        self._spill = spill
        self._count_characters = count_characters
        self._columns: dict[str, list[Array]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self.catalog)

    def read(self, documents: Documents, counted_as: str = "documents") -> None:
        self._append(self._sketch(Ragged.of_bytes([])))  # gives every column its type and shape
        for batches, columns in map_batches(documents, self._sketch, self.settings):
            self._append(columns)
            for batch in batches:
                self.catalog.add(batch.labels)
                for name, values in batch.fields.items():
                    self.fields[name].extend(values)
            monitor().counts[counted_as] += len(columns["sizes"])

    def column(self, name: str) -> Array:
        """One row for each document: `sizes`, `parities`, and on request `band_keys` and `characters`."""
        parts = self._columns[name]
        if len(parts) > 1:
            parts[:] = [np.concatenate(parts)]
        return parts[0]

    def release(self, name: str) -> Array:
        """Hand over a column that is needed only once."""
        column = self.column(name)
        del self._columns[name]
        return column

    def seal(self) -> None:
        """Join the columns, so that threads can read them."""
        for name in self._columns:
            self.column(name)

    def shingles(self, documents: Array) -> Ragged:
        return self._spill.load(self.column("positions")[documents], self.column("sizes")[documents])

    @cached_property
    def _minhash(self) -> MinHash:
        return MinHash(self.settings.signature_length, self.settings.seed)

    def _sketch(self, texts: Ragged) -> dict[str, Array]:
        shingles = shingle_sets(texts, self.settings.shingling)
        columns = {"sizes": shingles.sizes, "parities": parities(shingles), "positions": self._spill.append(shingles)}
        if self.settings.uses_bands:
            columns["band_keys"] = band_keys(self._minhash.signatures(shingles), self.settings.banding)
        if self._count_characters:
            columns["characters"] = _count_characters(texts.values, texts.offsets)
        return columns

    def _append(self, columns: dict[str, Array]) -> None:
        for name, values in columns.items():
            self._columns[name].append(values)


@contextmanager
def open_corpus(settings: Settings, count_characters: bool = False) -> Iterator[Corpus]:
    spill = Spill()
    try:
        yield Corpus(settings, spill, count_characters)
    finally:
        spill.close()


@kernel
def _count_characters(data: Array, offsets: Array) -> Array:
    counts = np.empty(len(offsets) - 1, np.int64)
    for row in range(len(counts)):
        text, count = data[offsets[row] : offsets[row + 1]], 0
        for i in range(len(text)):
            count += text[i] & 0xC0 != 0x80
        counts[row] = count
    return counts
