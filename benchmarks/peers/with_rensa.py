"""Clean with rensa's full-set MinHash and its deduplicator, which checks candidates by their estimated similarity."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from rensa import RMinHash, RMinHashDeduplicator

from benchmarks.peers import BANDS, PERMUTATIONS, THRESHOLD
from benchmarks.peers.shingling import shingle_hashes, words
from benchmarks.peers.streaming import clean_file

SEED = 42


def shingles(text: str) -> list[bytes]:
    """Eight bytes each. rensa takes ready hashes only into a matrix, which its deduplicator does not accept."""
    (hashes,) = RMinHash.hash_token_sets([words(text)])
    return shingle_hashes(np.fromiter(hashes, np.uint64, len(hashes))).view("V8").tolist()


def sign(texts: Iterable[str]) -> list[RMinHash]:
    return RMinHash.from_token_sets(map(shingles, texts), PERMUTATIONS, SEED)


def clean(corpus: Path, output: Path) -> None:
    kept = RMinHashDeduplicator(THRESHOLD, PERMUTATIONS, use_lsh=True, num_bands=BANDS, seed=SEED)

    def admit(first: int, signatures: list[RMinHash]) -> list[bool]:
        return kept.add_pairs([(str(number), signature) for number, signature in enumerate(signatures, first)])

    clean_file(corpus, output, sign, admit)


if __name__ == "__main__":
    clean(*map(Path, sys.argv[1:]))
