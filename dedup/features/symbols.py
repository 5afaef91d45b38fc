"""Hashes the operators, signs and currency symbols of short texts into match keys.

Words alone cannot tell `3x+5` from `3x-5`, or `C++` from `C#`. In a short text such a symbol is often all that matters,
so two short texts are no pair unless they have the same symbols in the same order. Pictographs such as emoji are often
mere decoration, so they have a key of their own, which counts only if both texts have some.
"""

import unicodedata
from functools import cache
from typing import Any

import numpy as np
import regex

from dedup.core.hashing import mix64
from dedup.core.kernel import Array, helper, kernel
from dedup.core.ragged import Ragged
from dedup.core.simd import VECTOR_BYTES, bytes_within, count_bits
from dedup.features import text_rules
from dedup.features.normalizing import SPACE, decode_character

SHORT_WORDS = 50  # a text with fewer words is short
_COUNTED_BYTES = 2048

# The class of a character. A table entry holds it in its low bits, and above them the character that it counts as.
_OTHER, _SPACE, _IGNORED, _PICTOGRAPH, _DASH, _OPENING, _CLOSING, _BANG, _SYMBOL = range(9)
_MARK, _UNSPACED, _LETTER, _DIGIT = range(9, 13)
_CLASS_BITS, _CLASS_MASK = 4, 15
_CODE_POINTS = 0x20000  # above these lie only ideographs, tags and private characters
_EQUALS_SIGN = ord("=") << _CLASS_BITS | _SYMBOL
_CLASSES = (  # a later one wins
    (_SPACE, r"\s"),
    (_MARK, r"\p{M}"),
    (_LETTER, r"\p{L}"),
    (_DIGIT, r"\p{N}"),
    (_UNSPACED, text_rules.UNSPACED_LETTER),
    (_IGNORED, r"\p{Default_Ignorable_Code_Point}"),
    (_PICTOGRAPH, r"[\p{So}--[\ufffc\ufffd]]"),  # those two stand for what is missing
    (_SYMBOL, r"[\p{Sm}\p{Sc}#%&*/@\\^§°‰\u0338]"),  # U+0338 strikes an operator through
    (_DASH, r"[\-\u2010-\u2013\u2212]"),
    (_OPENING, r"[(\[{]"),
    (_CLOSING, r"[)\]}]"),
    (_BANG, "!"),
)
_HAS_ANOTHER_FORM = r"(?V1)[[\p{S}\p{P}\p{No}]&&\p{NFKC_Quick_Check=No}]"
_FRACTION_SLASH = "\u2044"


def symbol_keys(texts: Ragged) -> Array:
    """Return two uint64 for each text: the hash of its symbols, and that of its pictographs or 0 if it has none.

    Both are 0 for a text that is not short.
    """
    keys, entries = np.zeros((len(texts), 2), np.uint64), np.empty(texts.sizes.max(initial=0) + 4, np.int32)
    _fill_keys(texts.values, texts.offsets, _character_table(), entries, keys)
    return keys


@cache
def _character_table() -> Array:
    characters = np.arange(_CODE_POINTS, dtype="<u4").tobytes().decode("utf-32-le", "surrogatepass")
    table = np.arange(_CODE_POINTS + 1, dtype=np.int32) << _CLASS_BITS
    for kind, pattern in _CLASSES:
        for run in regex.finditer(f"(?V1)(?:{pattern})+", characters):
            table[run.start() : run.end()] = table[run.start() : run.end()] & ~_CLASS_MASK | kind
    table[ord(_FRACTION_SLASH)], table[_CODE_POINTS] = table[ord("/")], _UNSPACED
    # As in words, a full-width or other compatibility form counts as the plain one: ＋ as +, ℃ as °, ™ as letters.
    for found in regex.finditer(_HAS_ANOTHER_FORM, characters):
        parts = [table[min(ord(part), _CODE_POINTS)] for part in unicodedata.normalize("NFKC", found.group())]
        table[found.start()] = next((part for part in parts if part & _CLASS_MASK == _SYMBOL), parts[0])
    return table


@kernel
def _fill_keys(data: Array, offsets: Array, table: Array, entries: Array, keys: Array) -> None:
    """Set the keys of the short UTF-8 rows of `data`. `table` is indexed by code point; `entries` is scratch."""
    for row in range(len(keys)):
        text = data[offsets[row] : offsets[row + 1]]
        end = 0 if _is_plainly_long(text) else _classify(text, table, entries)
        if end:
            keys[row, 0], keys[row, 1] = _keys_of(entries, end)


@helper
def _is_plainly_long(text: Array) -> bool:
    """Tell whether the words that begin with a small ASCII letter after a space are enough. That is quick to count."""
    words = 0
    for block in range(0, min(len(text) - VECTOR_BYTES, _COUNTED_BYTES), VECTOR_BYTES):
        words += count_bits(bytes_within(text, block, SPACE, SPACE) & bytes_within(text, block + 1, 0x61, 0x7A))
    return words >= SHORT_WORDS


@helper
def _classify(text: Array, table: Array, entries: Array) -> int:
    """Fill `entries[2:end]` with the table entries of a short text and return `end`, or return 0 for a longer text.

    Two entries of class `_OTHER` stand on either side, so that looking at neighbours needs no bounds check.
    """
    entries[0] = entries[1] = _OTHER
    index, end, words, previous = 0, 2, 0, _OTHER
    while index < len(text):
        code_point: Any = np.int64(text[index])
        length = 1
        if code_point >= 0x80:
            code_point, length = decode_character(text, index, len(text))
        index += length
        entry = table[min(code_point, _CODE_POINTS)]
        kind = entry & _CLASS_MASK
        if kind == _IGNORED or (kind == _MARK and previous >= _UNSPACED):
            continue
        words += (kind == _UNSPACED) | ((kind >= _LETTER) & (previous < _LETTER))
        if words >= SHORT_WORDS:
            return 0
        entries[end], end, previous = entry, end + 1, kind
    entries[end] = entries[end + 1] = _OTHER
    return end


@helper
def _keys_of(entries: Array, end: int) -> tuple[Any, Any]:
    """Hash the symbols, and the pictographs. Dashes, brackets and exclamation marks count only within a formula."""
    key, pictographs, last_counted = np.uint64(1), np.uint64(0), -1
    for index in range(2, end):
        kind = entries[index] & _CLASS_MASK
        if kind == _PICTOGRAPH:
            pictographs = mix64(pictographs + np.uint64(entries[index]))
        if kind < _DASH or kind > _SYMBOL:
            continue
        left, right = _beyond_spaces(entries, index, -1), _beyond_spaces(entries, index, 1)
        if kind == _DASH:
            value = _minus_value(entries, left, index, right)
        elif (
            kind == _SYMBOL
            or (kind == _BANG and entries[index + 1] == _EQUALS_SIGN)
            or (kind == _OPENING and left == last_counted)
            or (kind == _CLOSING and entries[right] & _CLASS_MASK == _SYMBOL)
        ):
            value = entries[index]
        else:
            value = 0
        if value:
            key, last_counted = mix64(key + np.uint64(value)), index
    return key | np.uint64(1), pictographs


@helper
def _minus_value(entries: Array, left: int, index: int, right: int) -> Any:
    """Return what a dash adds to the key: 0 for a hyphen or a pause, as in `e-mail` and `home - news`.

    `left` and `right` are its nearest neighbours that are no spaces.
    """
    before, after = entries[index - 1] & _CLASS_MASK, entries[index + 1] & _CLASS_MASK
    follows_operand = _is_operand(entries, left, -1)
    if follows_operand and _is_operand(entries, right, 1):  # 3x-5
        return _DASH
    if before < _UNSPACED and before != _CLOSING and before != _DASH and (after >= _LETTER or after == _OPENING):
        # A sign. Its first digit goes with it, which tells (-3, 5) from (3, -5).
        return entries[index + 1] if after == _DIGIT else _DASH
    return _DASH if follows_operand and left == index - 1 and after < _UNSPACED else 0  # grade A-


@helper
def _is_operand(entries: Array, index: int, step: int) -> Any:
    """Tell whether a number, a lone letter or a bracketed term begins here and runs in the direction of `step`."""
    kind = entries[index] & _CLASS_MASK
    is_lone_letter = kind == _LETTER and entries[index + step] & _CLASS_MASK != _LETTER
    return kind == _DIGIT or is_lone_letter or kind == (_OPENING if step > 0 else _CLOSING)


@helper
def _beyond_spaces(entries: Array, index: int, step: int) -> int:
    index += step
    while entries[index] & _CLASS_MASK == _SPACE:
        index += step
    return index
