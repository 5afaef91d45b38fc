import csv
import io

from tests import reference
from tests.samples import corpus, jsonl, numbered_words, write_jsonl

DOCUMENTS = {"long": numbered_words(0, 104), "other": "tax form", "short": numbered_words(0, 84)}


def test_jsonl_from_standard_input(run):
    result = run("pairs", "-", "--format", "jsonl", stdin=jsonl(DOCUMENTS))
    assert result.status == 0
    assert result.rows() == [{"a": "long", "b": "short", "score": 0.8, "a_at": "-:1", "b_at": "-:3"}]
    assert "Read 3 documents" in result.stderr
    assert "Found 1 pair." in result.stderr


def test_table(run):
    assert run("pairs", "-", stdin=jsonl(DOCUMENTS)).stdout == "score  a     b\n0.800  long  short\n"


def test_table_shows_one_only_for_equal_sets(run):
    documents = {"a": numbered_words(0, 5000), "b": numbered_words(0, 5001)}
    assert "0.999" in run("pairs", "-", stdin=jsonl(documents)).stdout


def test_table_aligns_wide_characters(run):
    assert run("pairs", "-", stdin=jsonl({"東京": "x", "b": "x"})).stdout == "score  a     b\n1.000  東京  b\n"


def test_csv_keeps_full_scores(run):
    documents = corpus(size=40)
    result = run("pairs", "-", "--format", "csv", "--method", "exact", "-t", 0.5, stdin=jsonl(documents))
    header, *rows = csv.reader(io.StringIO(result.stdout))
    assert header == ["a", "b", "score", "a_at", "b_at"]
    assert [(a, b, float(score)) for a, b, score, _, _ in rows] == reference.pairs(documents, 0.5)


def test_against_repeats(run, tmp_path):
    first = write_jsonl(tmp_path / "first.jsonl", {"x": "tax form"})
    second = write_jsonl(tmp_path / "second.jsonl", {"y": "Tax form!"})
    result = run("pairs", "-", "--against", first, "--against", second, "--format", "jsonl", stdin=jsonl(DOCUMENTS))
    assert [(row["a"], row["b"]) for row in result.rows()] == [("other", "x"), ("other", "y")]


def test_quiet_leaves_standard_error_empty(run):
    result = run("pairs", "-", "--quiet", stdin=jsonl(DOCUMENTS))
    assert result.stdout
    assert result.stderr == ""


def test_ids_stay_text_in_the_terminal_and_in_csv(run):
    hostile = jsonl({"=SUM(A1)": "x", "\x1b[31m[bold]<script>": "x"})
    assert "\\x1b[31m[bold]<script>" in run("pairs", "-", stdin=hostile).stdout
    assert "'=SUM(A1),\\x1b[31m" in run("pairs", "-", "--format", "csv", stdin=hostile).stdout
