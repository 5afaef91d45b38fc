"""One timed job on a list of pairs of files: `python -m benchmarks.peers.on_pairs JOB LIST`."""

import re
import sys
from functools import cache
from pathlib import Path


def split_and_stem(pairs: list[list[str]], remembering: bool) -> None:
    """Each distinct text once. A pattern finds the words, which is quicker than NLTK's own word tokenizer."""
    from nltk.stem.snowball import SnowballStemmer
    from nltk.tokenize.punkt import PunktSentenceTokenizer

    punkt, stem = PunktSentenceTokenizer(), SnowballStemmer("english").stem
    stem = cache(stem) if remembering else stem
    for path in {path for pair in pairs for path in pair}:
        for sentence in punkt.tokenize(Path(path).read_bytes().decode()):
            list(map(stem, re.findall(r"\w+", sentence)))


def align(pairs: list[list[str]]) -> None:
    import dedup

    for pair in pairs:
        dedup.align(*(Path(path).read_bytes().decode() for path in pair))


if __name__ == "__main__":
    job, listing = sys.argv[1:]
    listed = [line.split("\t") for line in Path(listing).read_text().splitlines()]
    if job == "align":
        align(listed)
    else:
        split_and_stem(listed, remembering=job == "nltk-remembering")
