"""Corpora of the shapes that are hard to divide."""

import random
from pathlib import Path

from tests import samples


def write_shards(documents, folder="in", files=3):
    generator = random.Random(0)
    records = [{"id": name, "text": text, "stars": generator.randrange(5)} for name, text in documents.items()]
    for number in range(files):
        samples.write_jsonl(Path(folder, f"{number}.jsonl"), records[number::files])


def chain(length, step=10):
    windows = [(str(n), samples.numbered_words(n * step, n * step + 200 + n % 3)) for n in range(length)]
    random.Random(0).shuffle(windows)
    return dict(windows)


def near_copies(count, length=100):
    words = samples.random_text(0, length).split()
    return {str(n): " ".join([*words[: n % length], f"own{n}", *words[n % length + 1 :]]) for n in range(count)}
