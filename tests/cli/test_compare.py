import pytest

from tests.samples import write_files, write_jsonl


@pytest.fixture(autouse=True)
def documents(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, {"a.txt": "one two three four", "b.txt": "one two three"})
    write_jsonl(tmp_path / "in.jsonl", {"x": "one red kite", "y": "one blue kite"})


def test_jsonl(run):
    [row] = run("compare", "a.txt", "b.txt", "-k", 1, "--format", "jsonl").rows()
    exact = {"jaccard": 0.75, "containment_a_in_b": 0.75, "containment_b_in_a": 1.0, "edit_distance": 5}
    assert exact.items() <= row.items()
    assert row["cosine"] == pytest.approx(0.75**0.5)
    assert row["estimate"] == pytest.approx(0.75, abs=0.15)


def test_records_are_named_by_place_and_differences_are_shown(run):
    assert "A: one [red] kite\nB: one [blue] kite\n" in run("compare", "in.jsonl:1", "in.jsonl:2").stdout


@pytest.mark.parametrize(("place", "status", "hint"), [("in.jsonl", 2, "in.jsonl:1"), ("in.jsonl:9", 1, "no readable")])
def test_a_place_must_hold_one_document(run, place, status, hint):
    result = run("compare", place, "a.txt")
    assert result.status == status
    assert hint in result.stderr
