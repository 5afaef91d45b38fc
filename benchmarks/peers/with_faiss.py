"""Every pair of vectors at a cosine, by faiss: `python -m benchmarks.peers.with_faiss IN OUT COSINE [PROBES]`.

With PROBES, an IVF index looks into so many of its cells. Without, the range search is exact.
"""

import math
import sys

import faiss
import numpy as np


def ivf_index(vectors: np.ndarray) -> faiss.Index:
    """√n cells, trained on 40 points each, the least that faiss accepts without a warning."""
    cells, dimension = math.isqrt(len(vectors)), vectors.shape[1]
    index = faiss.IndexIVFFlat(faiss.IndexFlatIP(dimension), dimension, cells, faiss.METRIC_INNER_PRODUCT)
    index.cp.max_points_per_centroid = 40
    index.train(vectors)
    index.add(vectors)
    return index


def unit_vectors(path: str) -> np.ndarray:
    vectors = np.load(path)
    faiss.normalize_L2(vectors)
    return vectors


def main(path: str, output: str, cosine: str, probes: str | None = None) -> None:
    vectors = unit_vectors(path)
    if probes:
        index = ivf_index(vectors)
        index.nprobe = int(probes)
    else:
        index = faiss.IndexFlatIP(vectors.shape[1])
        index.add(vectors)
    limits, _, found = index.range_search(vectors, float(cosine))
    pairs = np.stack([np.repeat(np.arange(len(vectors)), np.diff(limits).astype(np.int64)), found], axis=1)
    # Either vector of a pair may be the one that finds the other.
    np.save(output, np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0))


if __name__ == "__main__":
    main(*sys.argv[1:])
