import pytest
from hypothesis import given
from hypothesis import strategies as st

import dedup
from tests import reference
from tests.samples import numbered_words

TEXTS = st.text("ab 東?", max_size=30)


@given(TEXTS, TEXTS, st.integers(1, 4), st.sampled_from(["word", "char"]))
def test_scores_equal_those_of_plain_sets(a, b, shingle, unit):
    comparison = dedup.compare(a, b, shingle=shingle, unit=unit)
    a_set, b_set = (reference.shingle_set(text, shingle, unit) for text in (a, b))
    assert comparison.jaccard == reference.jaccard(a_set, b_set)
    assert comparison.containment_a_in_b == reference.containment(a_set, b_set)
    assert comparison.containment_b_in_a == reference.containment(b_set, a_set)


@pytest.mark.parametrize(
    ("a", "b", "distance"), [("abcde", "acfdeg", 3), ("", "東京", 2), ("a" * 900, "b" * 900, 1800)]
)
def test_edit_distance_counts_insertions_and_deletions(a, b, distance):
    assert dedup.compare(a, b).edit_distance == distance


def test_cosine_is_of_the_word_counts():
    assert dedup.compare("a a a b b b b", "a a a a b b b").cosine == pytest.approx(24 / 25)
    assert dedup.compare("a b b", "B A B").cosine == 1


def test_the_estimate_nears_the_exact_score():
    comparison = dedup.compare(numbered_words(0, 304), numbered_words(100, 404), permutations=4096)
    assert comparison.jaccard == 0.5
    assert comparison.estimate == pytest.approx(0.5, abs=0.03)


def test_blank_texts_score_zero():
    comparison = dedup.compare("", " ")
    assert (comparison.jaccard, comparison.cosine, comparison.estimate) == (0, 0, 0)
