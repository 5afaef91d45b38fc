"""`compare`: every measure for two texts."""

import math
from typing import Unpack

import numpy as np
from rapidfuzz.distance import Indel

from dedup.arrays.hashing import KeyTable
from dedup.arrays.ragged import Ragged
from dedup.errors import UsageError
from dedup.lsh.minhash import MinHash
from dedup.results import Comparison
from dedup.settings import Options, Settings, Shingling
from dedup.text.differences import differences
from dedup.text.shingles import shingle_sets, tokens


def compare(a: str, b: str, **options: Unpack[Options]) -> Comparison:
    """Score two texts against each other, and find where they differ. A blank text scores 0."""
    if not (isinstance(a, str) and isinstance(b, str)):
        raise UsageError(f"compare takes two texts, not {type(a).__name__} and {type(b).__name__}")
    settings = Settings.of(options)
    texts = Ragged.of_texts([a, b])
    shingles = shingle_sets(texts, settings.shingling)
    a_size, b_size = shingles.sizes.tolist()
    shared = a_size + b_size - len(KeyTable(shingles.values))
    signatures = MinHash(settings.permutations, settings.seed).signatures(shingles)
    return Comparison(
        jaccard=shared / max(1, a_size + b_size - shared),
        containment_a_in_b=shared / max(1, a_size),
        containment_b_in_a=shared / max(1, b_size),
        cosine=_cosine(tokens(texts, Shingling(stem=settings.shingling.stem))),
        estimate=float(np.mean(signatures[0] == signatures[1])) if a_size and b_size else 0.0,
        edit_distance=_edit_distance(a, b),
        differences=differences(a, b),
    )


def _cosine(words: Ragged) -> float:
    table = KeyTable(words.values)
    a, b = (np.bincount(side, minlength=len(table)) for side in np.split(table.numbers, words.offsets[1:2]))
    return int(a @ b) / max(1.0, math.sqrt(int(a @ a) * int(b @ b)))


def _edit_distance(a: str, b: str) -> int:
    """A cutoff confines the search to a diagonal band, so two long, similar texts do not take quadratic time."""
    cutoff = 256
    while (distance := Indel.distance(a, b, score_cutoff=cutoff)) > cutoff:
        cutoff *= 4
    return distance
