"""Shingles for the peers that have no tokeniser, by dedup's word rules and as fast as Python and NumPy get them."""

import unicodedata
from functools import cache

import numpy as np
import regex
from numpy.typing import NDArray

from benchmarks.peers import SHINGLE_WORDS

_IGNORABLE = regex.compile(r"\p{Default_Ignorable_Code_Point}")
_SEPARATOR = regex.compile(r"[^\p{L}\p{N}\p{M}]")
_ONE_LETTER_WORD = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]")
_ASCII = bytes(range(128))
_FOLD_ASCII = bytes(byte if byte > 127 or chr(byte).isalnum() else ord(" ") for byte in range(256)).lower()
# `str.replace` is so much quicker than `str.translate` that many passes of it still win.
_MOST_REPLACEMENTS = 64
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def words(text: str) -> list[bytes]:
    """Characters are folded one by one, so a separate accent is not joined to its letter as dedup would."""
    encoded = text.encode()
    if not text.isascii():
        others = set(encoded.translate(None, _ASCII).decode())
        changes = {character: _fold(character) for character in others if _fold(character) != character}
        if len(changes) > _MOST_REPLACEMENTS:
            text = text.translate(str.maketrans(changes))
        else:
            for character in sorted(changes):
                text = text.replace(character, changes[character])
        encoded = text.encode()
    return encoded.translate(_FOLD_ASCII).split() or [encoded]


def shingle_hashes(word_hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Combining the words' hashes is faster than joining a string for each shingle."""
    length = min(SHINGLE_WORDS, len(word_hashes))
    count = len(word_hashes) - length + 1
    hashes = np.zeros(count, np.uint64)
    for start in range(length):
        hashes += word_hashes[start : start + count]
        hashes *= _ODD_MULTIPLIER
    return hashes


@cache
def _fold(character: str) -> str:
    folded = unicodedata.normalize("NFKC", _IGNORABLE.sub("", character)).casefold()
    return _ONE_LETTER_WORD.sub(r" \g<0> ", _SEPARATOR.sub(" ", folded))
