import random

import pytest

import dedup
from dedup.search.keep_order import highest_first
from tests import reference
from tests.samples import corpus, write_jsonl


@pytest.mark.parametrize(
    ("values", "order"),
    [
        ([1, 3, 2.5, 3], [1, 3, 2, 0]),
        (["9", "10", "-1", "9.5"], [1, 3, 0, 2]),
        (["2023-12-31", "2024-01-02", "2024-01-01"], [1, 2, 0]),
        ([None, -5, float("nan"), "", "2024/01/31"], [1, 4, 0, 2, 3]),
        ([10**20, 10**20 + 1, str(10**20 + 2)], [2, 1, 0]),
        (["2024-03-01T01:00:00+09:00", "2024-02-29T20:00:00Z", "2024-02-29T18:00:00-05:00"], [2, 1, 0]),
        (["2024-01-01T12:00:00+02:00", "2024-01-01T10:00:00.000z", "2024-01-01 10:00:00 UTC"], [0, 1, 2]),
        (["2024-01-01T09:00", "2024-01-01 10:00", "2024/01/01", "20240101T093000Z", "2023-12"], [1, 3, 0, 2, 4]),
        (["0001-01-01T00:00:00+01:00", "2024-02-30"], [1, 0]),
        ([" 2024-03-01T01:00:00+09:00", "2024-02-29T20:00:00Z ", " 2024-03-02"], [2, 1, 0]),
        ([False, True], [1, 0]),
        ([], []),
    ],
)
def test_highest_first(values, order):
    assert highest_first(values).tolist() == order


@pytest.mark.parametrize("values", [["01/02/2024", "31/01/2024"], ["1,250.50", "9,5"], ["2024-10-01", "2024-9-30"]])
def test_values_that_rank_by_their_spelling_get_a_warning(values):
    with pytest.warns(dedup.DedupWarning, match="ranked by their spelling"):
        assert highest_first(values).tolist() == [1, 0]


def test_length_counts_characters_not_bytes():
    documents = {"more bytes": "kite 🙂🙂", "more characters": "kite !!!!"}
    assert dedup.clean(documents, keep="longest").kept == ["more characters"]
    assert dedup.clean(documents, keep="shortest").kept == ["more bytes"]


@pytest.mark.parametrize("field", ["stars", "meta.stars"])
def test_keep_by_equals_brute_force(tmp_path, field):
    documents, generator = corpus(seed=2, size=60), random.Random(0)
    stars = {name: generator.randrange(12) for name in documents}
    records = [
        {"id": name, "text": text, "stars": stars[name], "meta": {"stars": stars[name]}}
        for name, text in documents.items()
    ]
    cleaned = dedup.clean(write_jsonl(tmp_path / "in.jsonl", records), keep_by=field, method="exact")
    assert cleaned.removed == reference.clean(documents, order=sorted(documents, key=lambda name: -stars[name]))


def test_keep_by_an_unknown_field_lists_the_fields(tmp_path):
    with pytest.raises(dedup.UsageError, match=r"'stars'.*id, text"):
        dedup.clean(write_jsonl(tmp_path / "in.jsonl", {"a": "x"}), keep_by="stars")
