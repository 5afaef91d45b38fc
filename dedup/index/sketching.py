"""Everything that an index stores of some texts. This is the part of adding that runs on all cores."""

from dataclasses import dataclass

import numpy as np

from dedup.arrays.kernel import Array
from dedup.arrays.ragged import Ragged
from dedup.index.postings import Kind, entries_of
from dedup.index.stored_settings import StoredSettings
from dedup.lsh.bands import band_keys
from dedup.lsh.curve import Banding
from dedup.lsh.minhash import MinHash
from dedup.search.bloom import bloom_filters
from dedup.search.overlap import parities
from dedup.text.samples import samples
from dedup.text.shingles import distinct, shingle_sequences
from dedup.text.tokens import hash_rows


@dataclass(frozen=True)
class Sketch:
    sizes: Array
    parities: Array
    signatures: Array
    keys: dict[Kind, Ragged]
    filters: Ragged
    digests: list[int]

    def entries(self, kind: Kind, numbers: Array) -> Array:
        """The postings of the rows, given each row's document number; 0 leaves a row out."""
        return _entries(self.keys[kind], numbers)


class Sketcher:
    def __init__(self, stored: StoredSettings) -> None:
        self._settings, self._passages = stored.settings, stored.passages
        self._minhash = MinHash(self._settings.signature_length, self._settings.seed)

    def __call__(self, texts: Ragged) -> Sketch:
        sequences = shingle_sequences(texts, self._settings.shingling)
        shingles = distinct(sequences)
        signatures = self._minhash.signatures(shingles)
        nothing = Ragged(shingles.values[:0], 0 * shingles.offsets)
        keys: dict[Kind, Ragged] = {
            "bands": _band_rows(signatures, shingles.sizes, self._settings.banding),
            "samples": samples(sequences) if self._passages else nothing,
        }
        filters = bloom_filters(shingles) if self._passages else nothing
        digests = (hash_rows(texts).view(np.int64) ^ texts.sizes).tolist()
        return Sketch(shingles.sizes, parities(shingles), signatures, keys, filters, digests)


def stored_band_keys(shingles: Ragged, stored: StoredSettings) -> Array:
    settings = stored.settings
    return band_keys(MinHash(settings.signature_length, settings.seed).signatures(shingles), settings.banding)


def band_entries(signatures: Array, sizes: Array, banding: Banding, numbers: Array) -> Array:
    return _entries(_band_rows(signatures, sizes, banding), numbers)


def _band_rows(signatures: Array, sizes: Array, banding: Banding) -> Ragged:
    """A blank document joins no bucket."""
    return Ragged.of_rows(band_keys(signatures, banding), sizes > 0)


def _entries(keys: Ragged, numbers: Array) -> Array:
    owners = np.repeat(numbers, keys.sizes)
    entries: Array = entries_of(keys.values, owners)[owners > 0]
    return entries
