import pytest
from hypothesis import given
from hypothesis import strategies as st

from dedup.text.differences import differences

SENTENCES = st.lists(st.sampled_from(["ab", "c", "é", "東"])).map(" ".join)


@pytest.mark.parametrize(
    ("a", "b", "changes"),
    [
        ("🙂 ﬁve red kites", "Five blue kites!", [("red", "blue")]),
        ("one two", "one and then two", [("", "and then")]),
        ("gone", "", [("gone", "")]),
        ("東京です", "東北です", [("京", "北")]),
        ("Cafe\u0301 soft\u00adware", "café software", []),
    ],
)
def test_offsets_point_into_the_original_texts(a, b, changes):
    assert [(a[at.a_start : at.a_end], b[at.b_start : at.b_end]) for at in differences(a, b)] == changes


@given(SENTENCES, SENTENCES)
def test_applying_the_differences_turns_a_into_b(a, b):
    for at in reversed(differences(a, b)):
        a = f"{a[: at.a_start]} {b[at.b_start : at.b_end]} {a[at.a_end :]}"
    assert a.split() == b.split()
