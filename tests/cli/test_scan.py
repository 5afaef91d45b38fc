import pytest

from tests.samples import jsonl, numbered_words

PIPED = jsonl({"a": numbered_words(0, 104), "b": numbered_words(0, 84), "c": numbered_words(0, 104), "d": "tax form"})
# A triangle a, b, c with a tail d, e.
LINKED = jsonl(
    {name: numbered_words(start, start + 200) for name, start in zip("abcde", (0, 5, 10, 30, 50), strict=True)}
)


def test_jsonl(run):
    [group] = run("scan", "-", "--format", "jsonl", stdin=PIPED).rows()
    assert group["keep"] == "a"
    assert [(row["id"], row["score"]) for row in group["duplicates"]] == [("c", 1.0), ("b", 0.8)]


def test_csv_has_a_row_for_each_duplicate(run):
    lines = run("scan", "-", "--format", "csv", "--keep", "shortest", stdin=PIPED).stdout.splitlines()
    assert [line.split(",")[:3] for line in lines] == [["keep", "id", "score"], ["b", "a", "0.8"], ["b", "c", "0.8"]]


def test_table_and_summary(run):
    result = run("scan", "-", stdin=PIPED)
    assert result.stdout.split() == ["keep", "a", "1.000", "c", "0.800", "b"]
    assert "2 near-duplicates (50.0%) in 1 group" in result.stderr


def test_no_duplicates_suggests_a_lower_threshold(run):
    result = run("scan", "-", stdin=jsonl({"a": "x", "b": "y"}))
    assert (result.status, result.stdout) == (0, "")
    assert "--threshold" in result.stderr


def test_components_in_every_format(run):
    scan = ("scan", "-", "--transitive", "--method", "exact", "--format")
    [row] = run(*scan, "jsonl", stdin=LINKED).rows()
    assert (row["members"], row["cohesion"], row["span"], row["estimated"]) == (list("abcde"), 0.5, 3, False)
    lines = run(*scan, "csv", stdin=LINKED).stdout.splitlines()
    assert lines[0] == "component,id,core,cohesion,span,estimated,at"
    assert [line.split(",")[:4] for line in lines[1:]] == [["1", name, "True", "0.5"] for name in "abcde"]
    table = run(*scan, "table", stdin=LINKED)
    assert table.stdout.splitlines()[:2] == ["5 documents, cohesion 0.500, core of 5", "  core  a"]
    assert "4 near-duplicates (80.0%) in 1 component" in table.stderr


def test_the_table_is_by_size_and_rows_are_in_input_order(run):
    piped = jsonl(dict(zip("abcde", ["red", "red", "blue", "blue", "blue"], strict=True)))
    assert [row["keep"] for row in run("scan", "-", "--format", "jsonl", stdin=piped).rows()] == ["a", "c"]
    assert run("scan", "-", stdin=piped).stdout.startswith("keep     c\n")


@pytest.mark.parametrize("command", ["scan", "scan --transitive", "pairs"])
def test_tables_add_places_only_where_an_id_is_ambiguous(run, command):
    twins = run(*command.split(), "-", stdin=jsonl([{"id": "home", "text": "red kite"}] * 2)).stdout
    assert "-:1" in twins
    assert "-:2" in twins
    assert "-:1" not in run(*command.split(), "-", stdin=PIPED).stdout


@pytest.mark.parametrize("command", ["scan", "pairs", "clean -o -"])
def test_the_summary_says_when_there_is_nothing_to_compare(run, command):
    assert "--lines" in run(*command.split(), "-", stdin="red kite\nred kite\n").stderr
    empty = run(*command.split(), "-", "--input-format", "jsonl").stderr
    assert "Read 0 documents" in empty
    assert "--threshold" not in empty
