from pathlib import Path

import dedup

DEMO = Path(__file__).parents[2] / "corpora" / "demo"


def name(path: str) -> str:
    return Path(path).stem


def test_the_groups_are_the_copies_and_light_edits() -> None:
    groups = {
        name(group.keep): [name(match.id) for match in group.duplicates] for group in dedup.scan(dedup.read(DEMO))
    }
    assert groups == {
        "footbridge": ["footbridge_poster", "footbridge_corrected", "residents_forum"],
        "lentil_soup": ["lentil_soup_spicy"],
        "oeffnungszeiten": ["oeffnungszeiten_rundbrief"],
    }


def test_the_poster_is_a_copy_and_the_rewrite_and_excerpt_are_far_off() -> None:
    pairs = dedup.pairs(dedup.read(DEMO), threshold=0.1, method="exact")
    scores = {name(pair.b): pair.score for pair in pairs if name(pair.a) == "footbridge"}
    assert scores["footbridge_poster"] == 1
    assert scores["town_paper"] < 0.3
    assert scores["school_newsletter"] < 0.3
