"""One 64-bit key for each band of a signature. Documents with an equal key share a bucket."""

import numpy as np

from dedup.arrays.hashing import mix64
from dedup.arrays.kernel import Array, kernel
from dedup.lsh.curve import Banding


def band_keys(signatures: Array, banding: Banding) -> Array:
    """A documents-by-bands array. A key includes its band's number, so all bands can share one table."""
    keys = np.empty((len(signatures), banding.bands), np.uint64)
    _hash_bands(signatures, banding.rows, keys)
    return keys


@kernel
def _hash_bands(signatures: Array, rows: int, keys: Array) -> None:
    for document in range(len(keys)):
        signature, document_keys = signatures[document], keys[document]
        for band in range(len(document_keys)):
            document_keys[band] = np.uint64(band + 1) << np.uint64(32)
        for row in range(rows):
            for band in range(len(document_keys)):
                document_keys[band] = mix64(document_keys[band] + np.uint64(signature[np.uint64(band * rows + row)]))
