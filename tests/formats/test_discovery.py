import os

import pytest

import dedup
from tests.samples import write_files


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_files(tmp_path / "in", dict.fromkeys(["b.txt", "a/z.txt", "a.txt", "B.md"], "red kite"))


def ids(*arguments):
    return [document.id for document in dedup.read(*arguments)]


EVERYTHING = ["in/B.md", "in/a.txt", "in/a/z.txt", "in/b.txt"]


def test_order_is_of_arguments_and_then_of_code_points():
    assert ids("in") == ids("in/") == EVERYTHING
    assert ids("in/b.txt", "in") == ["in/b.txt", *EVERYTHING[:-1]]


def test_globs():
    assert ids("in/*.txt") == ["in/a.txt", "in/b.txt"]
    assert ids("in/**/*.txt") == EVERYTHING[1:]


def test_a_name_that_looks_like_a_glob(folder):
    write_files(folder, {"[a].txt": "x"})
    assert ids("in/[a].txt") == ["in/[a].txt"]


def test_no_file_is_its_own_duplicate(folder):
    (folder / "0-link.txt").symlink_to("b.txt")
    (folder / "0-folder").symlink_to("a")
    (folder / "a" / "loop").symlink_to("..")
    assert ids("in", "./in", "in/a.txt") == EVERYTHING


def test_hidden_names_and_lock_files_are_skipped(folder):
    write_files(folder, {".git/config": "x", "~$essay.docx": "x"})
    assert ids("in") == EVERYTHING


@pytest.mark.parametrize("target", ["nowhere", "link"])
def test_a_broken_link_is_named(folder, target):
    (folder / "link").symlink_to(target)
    with pytest.warns(dedup.DedupWarning, match="in/link"):
        assert ids("in") == EVERYTHING


def test_a_named_pipe_in_a_folder_does_not_hang(folder):
    os.mkfifo(folder / "pipe")
    assert ids("in") == EVERYTHING


def test_a_name_that_is_not_utf8(run, folder):
    name = os.fsdecode(b"z\xff.txt")
    try:
        write_files(folder, {name: "red kite"})
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    assert run("pairs", "in", "--format", "jsonl").rows()[-1]["b"] == f"in/{name}"
    assert "z\\udcff.txt" in run("scan", "in").stdout


@pytest.mark.parametrize("argument", ["missing.jsonl", "in/*.csv"])
def test_an_argument_must_name_something(argument):
    with pytest.raises(dedup.UsageError, match=r"no (such )?file"):
        ids(argument)
