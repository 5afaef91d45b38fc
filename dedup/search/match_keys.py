"""Refuses pairs that their score would accept, but whose match keys disagree. Nothing else may refuse a pair.

The keys of a document are a row of uint64. Two rows agree if each column is equal, or is 0 in either row.

- Column 0 has the hash of a thin document's digest, and 1 for any other document.
- Columns 1 and 2 have the hashes of a short text's symbols and pictographs, and 0 for a longer text.
- Column 3 has the hash of the parts that two chats must have in common, and 0 for any other document.
- Each further column has the hash of the value of one `--match-field`, and 0 for a record without it.
"""

import re
from collections.abc import Sequence

import numpy as np

from dedup.core.kernel import Array
from dedup.core.ragged import Ragged
from dedup.core.settings import Settings
from dedup.features.symbols import symbol_keys
from dedup.features.tokens import hash_rows, hash_strings
from dedup.formats.fields import EXACT_PARTS
from dedup.formats.match_fields import match_values
from dedup.formats.source import Batch
from dedup.formats.vector_records import texts_of

_TEXT_COLUMNS = 3
_DIGEST_BYTES = 64
_DIGEST = re.compile(rb"[0-9a-f]{%d}" % _DIGEST_BYTES)
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def is_digest(text: bytes) -> bool:
    """Tell whether a compared text is the digest that stands in for a thin document, here or in an index."""
    return bool(_DIGEST.fullmatch(text))


def text_keys(records: Ragged, settings: Settings) -> Array:
    """Return the columns that follow from the compared texts. Given vectors are never refused for their texts."""
    keys = np.zeros((len(records), _TEXT_COLUMNS), np.uint64)
    if settings.dimension and not settings.embed:
        return keys
    texts = texts_of(records) if settings.dimension else records
    keys[:, 0], keys[:, 1:] = 1, symbol_keys(texts)
    as_long_as_a_digest = np.flatnonzero(texts.sizes == _DIGEST_BYTES).tolist()
    if thin := [row for row in as_long_as_a_digest if is_digest(texts[row].tobytes())]:
        keys[thin, 0] = hash_rows(texts.take(np.array(thin)))
    return keys


def with_field_keys(keys: Array, batches: Sequence[Batch], settings: Settings) -> Array:
    """Add the columns of chats and of `--match-field` to the `text_keys` of these batches."""
    columns = np.zeros((len(keys), key_count(settings) - _TEXT_COLUMNS), np.uint64)
    for column, field in zip(columns.T, (EXACT_PARTS, *settings.match_field), strict=True):
        if any(field in batch.fields for batch in batches):
            values = [value for batch in batches for value in match_values(batch, field)]
            column[:] = hash_strings(values) * np.array(list(map(bool, values)), np.bool_)
    return np.hstack([keys, columns])


def key_count(settings: Settings) -> int:
    return _TEXT_COLUMNS + 1 + len(settings.match_field)


def row_hashes(keys: Array) -> Array:
    """Return a uint64 for each row, which is equal for equal rows."""
    hashes = np.zeros(len(keys), np.uint64)
    for column in keys.T:
        hashes = (hashes + column) * _ODD_MULTIPLIER
    return hashes


def separate_buckets(band_keys: Array, keys: Array) -> None:
    """Mix into the band keys each field that every document has, so that documents which disagree never meet.

    No pair is lost, and a text that 50,000 records have under 50,000 values costs no billion refusals.
    """
    fields = keys[:, _TEXT_COLUMNS:]
    if (everywhere := fields.all(axis=0)).any():
        band_keys ^= row_hashes(fields[:, everywhere])[:, None]


def agree(keys: Array, a: Array, b: Array) -> Array:
    """Tell for each pair of documents `a[i]` and `b[i]` whether their rows of `keys` agree."""
    agreeing = np.ones(len(a), np.bool_)
    for column in keys.T:
        first, second = column[a], column[b]
        agreeing &= (first == second) | (first == 0) | (second == 0)
    return agreeing
