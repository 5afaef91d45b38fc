from itertools import combinations, pairwise

import dedup
from dedup.passages.rings import find_rings
from tests.passages.writing import prose

ESSAYS = {
    **{f"ring{number}": f"{prose('ring')} {prose(number)}" for number in range(3)},
    **{f"chain{number}": f"{prose(f'link{number}')} {prose(f'link{number + 1}')}" for number in range(4)},
    "honest": prose("honest"),
}
RINGS = [1] * 3 + [None] * 5


def test_a_chain_a_star_and_a_pair_are_no_rings():
    assert find_rings(12, [*pairwise(range(5)), (5, 6), (5, 7), (5, 8), (9, 10), (10, 9)]) == []


def test_two_rings_joined_by_one_link_stay_two_and_hangers_on_stay_out():
    links = [*combinations(range(3), 2), *combinations(range(3, 8), 2), (2, 3), (7, 8)]
    assert find_rings(9, links) == [([3, 4, 5, 6, 7], 1.0), ([0, 1, 2], 1.0)]


def test_check_names_rings_among_the_inputs():
    assert [result.ring for result in dedup.check(ESSAYS)] == RINGS


def test_rings_are_named_when_the_inputs_are_among_the_sources():
    assert [result.ring for result in dedup.check(ESSAYS, against={"book": prose("honest"), **ESSAYS})] == RINGS


def test_one_shared_sentence_in_long_essays_makes_no_ring():
    results = dedup.check([f"{prose('saying', 1)} {prose(number, 30)}" for number in range(3)])
    assert [(len(result.sources), result.ring) for result in results] == [(2, None)] * 3
