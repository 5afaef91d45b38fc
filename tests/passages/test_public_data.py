import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import pan, plagiarism

SPAN = st.lists(st.integers(0, 20), min_size=2, max_size=2, unique=True).map(sorted)
EXTENTS = st.lists(st.tuples(SPAN, SPAN).map(lambda spans: (*spans[0], *spans[1])), min_size=1, max_size=4)


def mean_covered(extents, others):
    def characters(extent):
        return {(side, place) for side in (0, 2) for place in range(*extent[side : side + 2])}

    shares = []
    for own in map(characters, extents):
        common = [own & characters(other) for other in others]
        shares.append(len(set().union(*(part for part in common if len(dict(part)) == 2))) / len(own))
    return sum(shares) / len(shares)


@given(EXTENTS, EXTENTS)
def test_the_benchmarks_precision_and_recall_equal_their_definition(cases, detections):
    score = pan.score([(cases, detections)])
    assert score.precision == pytest.approx(mean_covered(detections, cases))
    assert score.recall == pytest.approx(mean_covered(cases, detections))


def test_a_case_found_in_three_pieces_scores_half():
    assert pan.score([([(0, 9, 0, 9)], [(0, 3, 0, 3), (3, 6, 3, 6), (6, 9, 6, 9)])]).plagdet == 0.5


def test_copied_short_answers_are_told_from_honest_ones(data):
    copied, honest = plagiarism.answer_shares(data)
    assert sum(share >= 0.2 for share in copied) >= 0.9 * len(copied)
    assert max(honest) < 0.2


def test_plagdet_on_a_sample_of_the_held_out_pairs(data, tmp_path):
    pairs = [pair for pair in pan.read_pairs(pan.unpacked(tmp_path))[::10] if pair.is_held_out]
    assert pan.score((pair.cases, plagiarism.detections(pair)) for pair in pairs).plagdet >= 0.9
