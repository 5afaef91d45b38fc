"""Finds fields in JSON Lines without the GIL. A library parser holds it, and alone took as long as all the kernels.

The scanner only vouches for lines that are plainly valid. Every other line goes to Python's `json`, which has the
last word and writes the error messages. All data must be followed by 128 zero bytes.
"""

from typing import Any

import numpy as np

from dedup.core.kernel import Array, helper, kernel
from dedup.core.simd import VECTOR_BYTES, bytes_within, copy_bytes, load_word, trailing_zeros

QUOTE, BACKSLASH, COMMA, COLON = b'"\\,:'
_OPEN_OBJECT, _OPEN_ARRAY = b"{["
_TO_CLOSING = 2  # from "{" to "}" and from "[" to "]"
_NULL, _TRUE, _FALSE = (int.from_bytes(word, "little") for word in (b"null", b"true", b"false"))
DEEPEST = 64
PADDING = bytes(2 * VECTOR_BYTES)
_UNESCAPED = np.zeros(256, np.uint8)
_UNESCAPED[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX_DIGITS = np.full(256, -1 << 20, np.int64)
_HEX_DIGITS[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]


@helper
def _hex4(data: Array, i: int) -> Any:
    """Return the value of four hexadecimal digits, or a negative number if they are not such digits."""
    high = _HEX_DIGITS[data[i]] * 16 + _HEX_DIGITS[data[i + 1]]
    return high * 256 + _HEX_DIGITS[data[i + 2]] * 16 + _HEX_DIGITS[data[i + 3]]


@helper
def _skip_space(data: Array, i: int) -> int:
    while data[i] == 32 or data[i] == 9 or data[i] == 13:
        i += 1
    return i


@helper
def _skip_string(data: Array, i: int) -> tuple[int, bool]:
    """Return the position after the string that opens at `i`, or -1 if it is invalid, and whether it has escapes."""
    i += 1
    escaped = False
    while True:
        stops = bytes_within(data, i, QUOTE, QUOTE) | bytes_within(data, i, BACKSLASH, BACKSLASH)
        stops |= bytes_within(data, i, 0, 31)
        if stops == 0:
            i += VECTOR_BYTES
            continue
        i += trailing_zeros(stops)
        if data[i] != BACKSLASH:
            return i + 1 if data[i] == QUOTE else -1, escaped
        escaped = True
        if not (_UNESCAPED[data[i + 1]] or (data[i + 1] == 117 and _hex4(data, i + 2) >= 0)):
            return -1, escaped
        i += 2


@helper
def _skip_digits(data: Array, i: int) -> int:
    start = i
    while 48 <= data[i] <= 57:
        i += 1
    return i if i > start else -1


@helper
def _skip_scalar(data: Array, i: int) -> int:
    if data[i] == QUOTE:
        return _skip_string(data, i)[0]
    word = np.int64(load_word(data, i))
    if word & 0xFFFFFFFF == _NULL or word & 0xFFFFFFFF == _TRUE:
        return i + 4
    if word & 0xFFFFFFFFFF == _FALSE:
        return i + 5
    i += data[i] == 45  # minus
    i = i + 1 if data[i] == 48 else _skip_digits(data, i)
    if i >= 0 and data[i] == 46:  # point
        i = _skip_digits(data, i + 1)
    if i >= 0 and data[i] | 32 == 101:  # exponent
        i = _skip_digits(data, i + 1 + (data[i + 1] == 43 or data[i + 1] == 45))
    return i


@helper
def _key_number(data: Array, start: int, end: int, keys: Array, key_offsets: Array) -> int:
    for key in range(len(key_offsets) - 1):
        if key_offsets[key + 1] - key_offsets[key] == end - start:
            i = 0
            while i < end - start and data[start + i] == keys[key_offsets[key] + i]:
                i += 1
            if i == end - start:
                return key
    return -1


@helper
def _scan_object(data: Array, i: int, keys: Array, key_offsets: Array, spans: Array, openers: Array) -> int:
    """Skip the object at `i` and note where the wanted keys' values lie. Return where it ends, or -1."""
    depth = 0
    while True:
        wanted = -1
        if depth and openers[depth - 1] == _OPEN_OBJECT:
            key_end, escaped = _skip_string(data, i) if data[i] == QUOTE else (-1, False)
            if key_end < 0 or (escaped and depth == 1):
                return -1
            if depth == 1:
                wanted = _key_number(data, i + 1, key_end - 1, keys, key_offsets)
            i = _skip_space(data, key_end)
            if data[i] != COLON:
                return -1
            i = _skip_space(data, i + 1)

        if data[i] == _OPEN_OBJECT or data[i] == _OPEN_ARRAY:
            if depth == DEEPEST or wanted >= 0:
                return -1
            openers[depth] = data[i]
            depth += 1
            i = _skip_space(data, i + 1)
            if data[i] != openers[depth - 1] + _TO_CLOSING:
                continue
        else:
            end = _skip_scalar(data, i)
            if end < 0:
                return -1
            if wanted >= 0:
                spans[wanted, 0], spans[wanted, 1] = (0, 0) if data[i] == _NULL & 0xFF else (i, end)
            i = _skip_space(data, end)

        while data[i] == openers[depth - 1] + _TO_CLOSING:
            depth -= 1
            i = _skip_space(data, i + 1)
            if depth == 0:
                return i
        if data[i] != COMMA:
            return -1
        i = _skip_space(data, i + 1)


@kernel
def scan_lines(data: Array, offsets: Array, keys: Array, key_offsets: Array, spans: Array) -> Array:
    """Return a flag for each line that is a valid object, and note where the values of the wanted keys lie.

    `offsets` bound the lines in `data`, and `key_offsets` the names in `keys`. `spans` has the shape (lines, keys, 2)
    and gets the start and end of each top-level value. Both stay 0 for a null or missing value.
    """
    valid, openers = np.empty(len(offsets) - 1, np.bool_), np.empty(DEEPEST, np.uint8)
    for line in range(len(valid)):
        i = _skip_space(data, offsets[line])
        i = _scan_object(data, i, keys, key_offsets, spans[line], openers) if data[i] == _OPEN_OBJECT else -1
        valid[line] = i == offsets[line + 1] or (i >= 0 and data[i] == 10)
    return valid


@helper
def _put_utf8(text: Array, position: int, code_point: int) -> int:
    if code_point < 0x80:
        text[position] = code_point
        return position + 1
    following = 1 if code_point < 0x800 else 2 if code_point < 0x10000 else 3
    text[position] = 0xFF80 >> following & 0xFF | code_point >> 6 * following
    for i in range(1, following + 1):
        text[position + i] = 0x80 | code_point >> 6 * (following - i) & 0x3F
    return position + following + 1


@helper
def _escaped_code_point(data: Array, i: int) -> tuple[Any, int]:
    """Return the code point of the hex escape or the surrogate pair at `i`, and where that ends."""
    code_point = _hex4(data, i + 2)
    if 0xD800 <= code_point < 0xDC00 and data[i + 6] == BACKSLASH and data[i + 7] == 117:
        low = _hex4(data, i + 8)
        if 0xDC00 <= low < 0xE000:
            return 0x10000 + (code_point - 0xD800 << 10) + low - 0xDC00, i + 12
    return code_point, i + 6


@helper
def _unescape(data: Array, i: int, end: int, text: Array, position: int) -> int:
    while i < end:
        if data[i] != BACKSLASH:
            while i + VECTOR_BYTES < end and not bytes_within(data, i, BACKSLASH, BACKSLASH):
                copy_bytes(data, i, text, position, VECTOR_BYTES)
                i, position = i + VECTOR_BYTES, position + VECTOR_BYTES
            copy_bytes(data, i, text, position, VECTOR_BYTES)
            escapes = bytes_within(data, i, BACKSLASH, BACKSLASH)
            run = min(trailing_zeros(escapes), end - i) if escapes else min(VECTOR_BYTES, end - i)
            i, position = i + run, position + run
        elif data[i + 1] != 117:  # not \u
            text[position] = _UNESCAPED[data[i + 1]]
            i, position = i + 2, position + 1
        else:
            code_point, i = _escaped_code_point(data, i)
            position = _put_utf8(text, position, code_point)
    return position


@kernel
def join_values(data: Array, spans: Array, capacity: int) -> tuple[Array, Array]:
    """Join each line's values by line breaks, and return the UTF-8 bytes with the offsets of the lines.

    `spans` is as `scan_lines` fills it. Strings are unescaped, and numbers stay as they were written.
    """
    text = np.empty(capacity + VECTOR_BYTES, np.uint8)
    offsets = np.empty(len(spans) + 1, np.int64)
    offsets[0] = position = 0
    for line in range(len(spans)):
        started = False
        for key in range(spans.shape[1]):
            start, end = spans[line, key, 0], spans[line, key, 1]
            if start < end:
                text[position] = 10
                quoted = data[start] == QUOTE
                position = _unescape(data, start + quoted, end - quoted, text, position + started)
                started = True
        offsets[line + 1] = position
    return text[:position], offsets


@kernel
def written_offsets(data: Array, start: int, end: int, offsets: Array) -> tuple[Array, int]:
    """Find where ascending byte offsets of a text lie in its JSON string, and return them with the text's size."""
    found = np.zeros(len(offsets), np.int64)
    i, position, count = start + 1, 0, 0
    while i < end:
        escapes = bytes_within(data, i, BACKSLASH, BACKSLASH)
        run = min(trailing_zeros(escapes), end - 1 - i)
        while count < len(offsets) and offsets[count] <= position + run:
            found[count] = i + offsets[count] - position
            count += 1
        i, position = i + run, position + run
        if i == end - 1:
            break
        if escapes and data[i + 1] == 117:
            code_point, i = _escaped_code_point(data, i)
            position += 1 + (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000)
        elif escapes:
            i, position = i + 2, position + 1
    return found, position
