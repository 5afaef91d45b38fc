"""Corpora of other shapes than the crawl, made from its words with a fixed seed."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import orjson
import regex

_VOCABULARY_WORDS = 1_000_000
_COPIED_SHARE = 0.2


def workload(name: str, crawl: Path, scratch: Path) -> Path:
    return crawl if name == "crawl" else _written(scratch / f"{name}.jsonl", lambda: _MAKERS[name](crawl))


def one_template(pages: int, scratch: Path) -> Path:
    """Each page has 200 shingles in common with all the others and 50 of its own: Jaccard 0.67, so all are kept."""
    template = " ".join(f"menu{number}" for number in range(204))
    texts = (" ".join([template, *(f"page{page}word{word}" for word in range(50))]) for page in range(pages))
    return _written(scratch / f"template-{pages}.jsonl", lambda: texts)


def _written(path: Path, texts: Callable[[], Iterator[str]]) -> Path:
    if not path.exists():
        partial = path.with_suffix(".partial")
        with partial.open("wb") as file:
            for number, text in enumerate(texts()):
                file.write(orjson.dumps({"id": str(number), "text": text}, option=orjson.OPT_APPEND_NEWLINE))
        partial.rename(path)
    return path


def _drawn(crawl: Path, pattern: str, separator: str, count: int, length: int) -> Iterator[str]:
    """Words at the frequencies that they have in the crawl. A fifth of the texts copy an earlier one, with edits."""
    words, word = list[str](), regex.compile(pattern)
    with crawl.open("rb") as lines:
        while len(words) < _VOCABULARY_WORDS and (line := lines.readline()):
            words += word.findall(orjson.loads(line)["text"])
    vocabulary, choices = np.array(words, object), np.random.default_rng(0)

    def original(number: int) -> list[str]:
        generator = np.random.default_rng([1, number])
        return list(vocabulary[generator.integers(len(words), size=generator.integers(length * 0.8, length * 1.2))])

    for number in range(count):
        is_copy = number > 0 and choices.random() < _COPIED_SHARE
        text = original(int(choices.integers(number)) if is_copy else number)
        for _ in range(choices.integers(2 + length // 40) * is_copy):
            text[choices.integers(len(text))] = words[choices.integers(len(words))]
        yield separator.join(text)


_MAKERS: dict[str, Callable[[Path], Iterator[str]]] = {
    "short": lambda crawl: _drawn(crawl, r"\b[A-Za-z]+\b[.,]?", " ", 1_000_000, 50),
    "russian": lambda crawl: _drawn(crawl, r"\p{Cyrillic}+[.,]?", " ", 34_000, 550),
    "chinese": lambda crawl: _drawn(crawl, r"\p{Han}[，。]?", "", 34_000, 2400),
}
WORKLOADS = ("crawl", *_MAKERS)
