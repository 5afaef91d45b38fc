"""Clean with datasketch's MinHashLSH, checking each candidate by its estimated similarity."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from datasketch import LeanMinHash, MinHash, MinHashLSH
from xxhash import xxh3_64_intdigest

from benchmarks.peers import BANDS, PERMUTATIONS, THRESHOLD
from benchmarks.peers.shingling import shingle_hashes, words
from benchmarks.peers.streaming import clean_file


def shingles(text: str) -> list[int]:
    """32-bit hashes, ready made: datasketch's own hash function, SHA-1, is far slower."""
    hashes = shingle_hashes(np.fromiter(map(xxh3_64_intdigest, words(text)), np.uint64))
    return (hashes >> np.uint64(32)).tolist()


def sign(texts: Iterable[str]) -> list[LeanMinHash]:
    signatures = MinHash.generator(map(shingles, texts), num_perm=PERMUTATIONS, hashfunc=int)
    return list(map(LeanMinHash, signatures))


def clean(corpus: Path, output: Path) -> None:
    index = MinHashLSH(THRESHOLD, PERMUTATIONS, params=(BANDS, PERMUTATIONS // BANDS))
    kept: dict[int, LeanMinHash] = {}

    def admit(first: int, signatures: list[LeanMinHash]) -> Iterator[bool]:
        for number, signature in enumerate(signatures, first):
            is_new = not any(signature.jaccard(kept[other]) >= THRESHOLD for other in index.query(signature))
            if is_new:
                index.insert(number, signature, check_duplication=False)
                kept[number] = signature
            yield is_new

    clean_file(corpus, output, sign, admit)


if __name__ == "__main__":
    clean(*map(Path, sys.argv[1:]))
