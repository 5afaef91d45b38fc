"""Checks UTF-8 where it lies, 64 bytes at a time and without the GIL."""

from typing import Any

import numpy as np

from dedup.core.kernel import Array, helper, kernel
from dedup.core.simd import VECTOR_BYTES, bytes_within, copy_bytes


def is_utf8(data: Array) -> bool:
    """Tell whether an array of bytes is valid UTF-8."""
    return _is_valid(data, np.zeros(VECTOR_BYTES + 1, np.uint8))


@kernel
def _is_valid(data: Array, tail: Array) -> bool:
    """Do the work of `is_utf8`. The last bytes are copied into the zeros of `tail`, so that a whole vector is read."""
    errors = carry = np.uint64(0)
    tail_start = max(0, len(data) - 1) // VECTOR_BYTES * VECTOR_BYTES
    for i in range(0, tail_start, VECTOR_BYTES):
        errors, carry = _check(data, i, errors, carry)
    copy_bytes(data, tail_start, tail, 0, len(data) - tail_start)
    errors, carry = _check(tail, 0, errors, carry)
    return bool(errors | carry == 0)


@helper
def _check(data: Array, i: int, errors: Any, carry: Any) -> tuple[Any, Any]:
    """Check the 64 bytes at `i`, and one more, and return the new `errors` and `carry`.

    Both have a bit for each byte. `carry` marks those that the block before needs as continuation bytes.
    """
    high = bytes_within(data, i, 0x80, 0xFF)
    if high | carry == 0:
        return errors, carry
    two, three = bytes_within(data, i, 0xC2, 0xF4), bytes_within(data, i, 0xE0, 0xF4)
    four = bytes_within(data, i, 0xF0, 0xF4)
    following = bytes_within(data, i, 0x80, 0xBF)
    errors |= following ^ (two << np.uint64(1) | three << np.uint64(2) | four << np.uint64(3) | carry)
    errors |= high & ~(two | following)
    # Overlong forms, surrogates, and code points past the last.
    lowest, surrogate = bytes_within(data, i, 0xE0, 0xE0), bytes_within(data, i, 0xED, 0xED)
    if lowest | surrogate | four:
        errors |= lowest & bytes_within(data, i + 1, 0x80, 0x9F)
        errors |= surrogate & bytes_within(data, i + 1, 0xA0, 0xBF)
        errors |= bytes_within(data, i, 0xF0, 0xF0) & bytes_within(data, i + 1, 0x80, 0x8F)
        errors |= bytes_within(data, i, 0xF4, 0xF4) & bytes_within(data, i + 1, 0x90, 0xBF)
    return errors, two >> np.uint64(63) | three >> np.uint64(62) | four >> np.uint64(61)
