import pytest

import dedup
from tests.samples import read_jsonl


@pytest.mark.parametrize(
    "make",
    [
        lambda: ["x", "x"],
        lambda: iter(["x", "x"]),
        lambda: {0: "x", 1: "x"},
        lambda: [("0", "x"), ("1", "x")],
        lambda: [dedup.Document("0", "x", "here"), dedup.Document("1", "x", "there")],
    ],
)
def test_forms_of_documents(make):
    assert list(dedup.pairs(make())) == [("0", "1", 1.0)]


def test_a_value_that_is_not_text_is_named():
    with pytest.warns(dedup.DedupWarning, match="b: the text is of type bytes"):
        assert list(dedup.pairs({"a": "x", "b": b"x", "c": "x"})) == [("a", "c", 1.0)]


@pytest.mark.parametrize("documents", [5, b"bytes", "a text\nnot a path"])
def test_other_things_are_refused(documents):
    with pytest.raises(dedup.UsageError):
        dedup.clean(documents)


def test_texts_are_written_as_json_lines(tmp_path):
    dedup.clean({"a": "é\ud83d", "b": "É"}, output=tmp_path / "out.jsonl")
    assert read_jsonl(tmp_path / "out.jsonl") == [{"id": "a", "text": "é\ud83d"}]
