from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dedup.formats.utf8 import is_utf8

EDGE_BYTES = list(b"a\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0\xc1\xc2\xdf\xe0\xe1\xed\xef\xf0\xf1\xf4\xf5\xff")


def agrees_with_python(content):
    beyond = np.frombuffer(bytearray(content + b"\x80" * 70), np.uint8)  # would complete a character that is cut short
    return is_utf8(beyond[: len(content)]) == (content.decode(errors="ignore").encode() == content)


@settings(max_examples=500)
@given(
    st.integers(0, 2) | st.integers(58, 66),
    st.lists(
        st.characters(codec="utf-8").map(str.encode) | st.lists(st.sampled_from(EDGE_BYTES), max_size=4).map(bytes),
        max_size=3,
    ),
)
def test_any_mixture_is_judged_as_python_does(offset, parts):
    assert agrees_with_python(b"a" * offset + b"".join(parts))


@pytest.mark.parametrize("offset", [0, 60, 61, 62, 63, 64, 127])
def test_every_start_of_a_character_at_the_end_and_across_blocks(offset):
    for lead, second, more, after in product(EDGE_BYTES, EDGE_BYTES, range(3), (0, 70)):
        assert agrees_with_python(b"a" * offset + bytes([lead, second]) + b"\x80" * more + b"a" * after)
