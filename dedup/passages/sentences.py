"""Where sentences and paragraphs start."""

from functools import cache
from typing import Any

import regex

# What Punkt does not know: the full stops of other scripts, and lines that end without one, as headings and lists do.
_OTHER_BREAKS = regex.compile(r"[\p{Sentence_Terminal}--[.!?]]|\n(?=[^\S\n]*[\n\p{Lu}])", regex.V1)
_PARAGRAPH_BREAK = regex.compile(r"\n[^\S\n]*\n|\p{Sentence_Terminal}\p{Quotation_Mark}?[^\S\n]*\n")
# Punkt's pattern backtracks over an unbroken run of punctuation, which no sentence needs.
_LONG_RUN = regex.compile(r"\S{200,}")


def sentence_starts(text: str) -> list[int]:
    spans = _punkt().span_tokenize(_LONG_RUN.sub(lambda run: "x" * len(run.group()), text))
    return [start for start, _ in spans] + [found.end() for found in _OTHER_BREAKS.finditer(text)]


def paragraph_starts(text: str) -> list[int]:
    return [found.end() for found in _PARAGRAPH_BREAK.finditer(text)]


@cache
def _punkt() -> Any:
    """Untrained, so it needs no downloaded data."""
    from nltk.tokenize.punkt import PunktSentenceTokenizer

    return PunktSentenceTokenizer()
