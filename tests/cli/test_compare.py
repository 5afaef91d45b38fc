import zipfile

import numpy as np
import pytest

from tests.samples import write_files, write_jsonl


@pytest.fixture(autouse=True)
def documents(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, {"a.txt": "one two three four", "b.txt": "one two three", "in.txt": "one two"})
    write_jsonl(tmp_path / "in.jsonl", {"x": "one red kite", "y": "one blue kite"})


def test_jsonl(run):
    [row] = run("compare", "a.txt", "b.txt", "-k", 1, "--format", "jsonl").rows()
    exact = {"jaccard": 0.75, "containment_a_in_b": 0.75, "containment_b_in_a": 1.0, "edit_distance": 5}
    assert exact.items() <= row.items()
    assert row["cosine"] == pytest.approx(0.75**0.5)
    assert row["estimate"] == pytest.approx(0.75, abs=0.15)


def test_records_are_named_by_place_and_differences_are_shown(run):
    assert "A: one [red] kite\nB: one [blue] kite\n" in run("compare", "in.jsonl:1", "in.jsonl:2").stdout


@pytest.mark.parametrize(("place", "status", "hint"), [("in.jsonl", 2, "in.jsonl:1"), ("in.jsonl:9", 2, "last one is")])
def test_a_place_must_hold_one_document(run, place, status, hint):
    result = run("compare", place, "a.txt")
    assert result.status == status
    assert hint in result.stderr


def test_the_display_cuts_no_word(run, tmp_path):
    words = [f"word{number}{'x' * (number % 7)}" for number in range(200)]
    write_files(tmp_path, {"a.txt": " ".join(words), "b.txt": " ".join([*words[:50], "new", *words[150:]])})
    lines = [line[3:] for line in run("compare", "a.txt", "b.txt").stdout.splitlines() if line[:3] in ("A: ", "B: ")]
    assert len(lines) == 2
    assert {word.strip("[]") for line in lines for word in line.split()} <= {*words, "new", "..."}


def test_template(run):
    [row] = run("compare", "a.txt", "b.txt", "-k", 1, "--template", "in.txt", "--format", "jsonl").rows()
    assert row["jaccard"] == 0.5


def test_vectors(run, tmp_path):
    np.save("v.npy", [[3, 4], [np.nan, 0], [4, 3]])
    result = run("compare", "v.npy:1", "v.npy:3", "--format", "jsonl")
    assert {"cosine": 0.96, "l1": 2, "l2": 2**0.5, "hamming": 2}.items() <= result.rows()[0].items()
    assert "angle     16.260" in run("compare", "v.npy:1", "v.npy:3", "--measure", "euclidean").stdout


def test_a_member_of_an_archive_is_found_and_only_its_own_fault_counts(run):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("inner/in.jsonl", '{"text": "one two three"}\nbroken\n')
    assert run("compare", "a.zip/inner/in.jsonl:1", "b.txt").status == 0
    result = run("compare", "a.zip/inner/in.jsonl:2", "b.txt")
    assert (result.status, "not valid JSON" in result.stderr) == (1, True)
