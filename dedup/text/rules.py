"""The text rules in plain Python. The kernels follow these patterns through a table built from them."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

import regex

_UNSPACED_SCRIPTS = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]"
_UNSPACED_LETTER = rf"[[\p{{L}}\p{{N}}]&&{_UNSPACED_SCRIPTS}]"
_LETTER = rf"[[\p{{L}}\p{{N}}]--{_UNSPACED_SCRIPTS}]"

IGNORABLE = regex.compile(r"\p{Default_Ignorable_Code_Point}+")
UNSPACED_LETTERS = regex.compile(_UNSPACED_LETTER + "+", regex.V1)
LETTERS = regex.compile(_LETTER + "+", regex.V1)
MARKS = regex.compile(r"\p{M}+")
# Slow to compile, and most runs need neither.
_WORD = rf"(?V1){_UNSPACED_LETTER}\p{{M}}*|{_LETTER}[{_LETTER}\p{{M}}]*"
_WRITTEN_WORD = _WORD.replace(r"\p{M}", r"[\p{M}\p{Default_Ignorable_Code_Point}]")
_INVISIBLE = regex.compile(r"[\p{Z}\p{Cc}\p{Cf}]+")
_UP_TO_A_SPACE = re.compile(r"(?s).{1,256}[^ \n]*")
_compiled = cache(regex.compile)


def compose(text: str) -> str:
    """Drop the default-ignorable code points and apply NFKC."""
    # No character merges with a space after it, and NFKC passes quickly over a stretch that it would not change.
    return "".join(
        stretch if stretch.isascii() else unicodedata.normalize("NFKC", IGNORABLE.sub("", stretch))
        for stretch in _UP_TO_A_SPACE.findall(text)
    )


def normalise(text: str) -> str:
    return compose(text).casefold()


def words(text: str) -> list[str]:
    return _compiled(_WORD).findall(normalise(text))


def visible_characters(text: str) -> str:
    return _INVISIBLE.sub("", normalise(text))


def located_words(text: str) -> Iterator[tuple[str, int, int]]:
    """Words as written, with their offsets, for showing a text to a person."""
    return ((found.group(), *found.span()) for found in _compiled(_WRITTEN_WORD).finditer(text))
