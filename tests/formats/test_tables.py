import datetime
import json

import pytest

import dedup
from tests.formats.makers import delimited, xlsx
from tests.samples import write_files

ROWS = [
    ["007", "2020-01-02", 'She said "no", twice; then left.'],
    ["12345678901234567890", "2020-01-03", "Two lines,\nand a | bar"],
    ["copy", "2020-01-04", 'She said "no", twice; then left.'],
    ["NA", "2020-01-05", "null"],
]
HEADER = ["id", "date", "text"]
EXPECTED = [(name, text) for name, _, text in ROWS]
TOPS = {
    "plain": [HEADER],
    "upper case": [["ID", "DATE", "TEXT"]],
    "spaces": [[" Id", "Date", "Text "]],
    "title": [["Essays, spring term"], HEADER],
    "padded title": [["Export of the text", "", ""], ["Made on", "2020-02-01", ""], ["", "", ""], HEADER],
    "empty rows": [[], ["", "", ""], HEADER, [], ["", "", ""]],
}


def seen(result):
    documents, warnings = result
    assert warnings == []
    return [document[:2] for document in documents]


@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_the_same_table_saved_in_another_way(read, clean, top, delimiter):
    for ending, encoding in [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-8"), ("\r\n", "utf-16")]:
        whole, kept = (
            delimited(TOPS[top] + rows, delimiter=delimiter).replace("\r\n", ending).encode(encoding)
            for rows in (ROWS, ROWS[:2] + ROWS[3:])
        )
        assert seen(read(whole, "in.csv")) == EXPECTED
        assert clean(whole, "in.csv") == kept


@pytest.mark.parametrize("top", TOPS)
def test_the_same_table_as_a_spreadsheet(read, top):
    assert seen(read(xlsx(TOPS[top] + ROWS), "in.xlsx")) == EXPECTED


def test_a_cell_of_200_000_characters_with_line_breaks(read, clean):
    text = 'one; two, "three"\r\n' * 11_000
    content = delimited([["id", "Text "], ["a", text], ["b", text], ["c", "end"]], delimiter=";")
    assert seen(read(content, "in.csv")) == [("a", text), ("b", text), ("c", "end")]
    assert clean(content, "in.csv").decode() == delimited([["id", "Text "], ["a", text], ["c", "end"]], delimiter=";")


@pytest.mark.parametrize(
    ("content", "options", "texts"),
    [
        ("sep=;\nid;text\n1;a, b\n", {}, ["a, b"]),
        ('id, text\n1, "a, b"\n', {}, ["a, b"]),
        ("text\nred, kite\ntax; form\n", {}, ["red, kite", "tax; form"]),
        ('id\ttext\n1\t"open\n2\tshut"\n3\t5" nail\n', {}, ['"open', 'shut"', '5" nail']),
        ("id,text\n1,a\nid,text\n2,b\n", {}, ["a", "b"]),
        ("id,text,\n1,a,\n2,b\n", {}, ["a", "b"]),
        ("id,stars,review\n1,5,fine\n2,3,text\n", {}, ["fine", "text"]),
        ("Survey\nid,question,answer\n1,a,b\n", {"text_field": ["Question", "ANSWER"]}, ["a\nb"]),
        ("1,red kite\n2,tax form\n", {"no_header": True}, ["red kite", "tax form"]),
        ("Essays, spring\nid,essay\n1,a\n\x1a", {}, ["a"]),
        ("id,text\n", {}, []),
        ("", {}, []),
    ],
    ids=repr,
)
def test_odd_tables(read, content, options, texts):
    assert [text for _, text in seen(read(content, "in.csv", **options))] == texts


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,question,answer\n1,a,b\n", "--text-field.*id, question, answer"),
        ("1,red kite\n2,tax form\n", "--no-header"),
        ("a,b;c\nd,e;f\n", "--delimiter"),
        ("text,text\na,b\n", "--text-field.*text#1, text#2"),
    ],
)
def test_an_ambiguous_table_gets_a_message_that_names_the_cure(read, content, message):
    with pytest.raises(dedup.UsageError, match=message):
        read(content, "in.csv")


@pytest.mark.parametrize(
    ("row", "cause"), [('b,"open', "never closed"), ("b,red, kite", "3 cells"), ("b", "1 cell"), ('b,"a"b', "quote")]
)
def test_a_bad_row_is_named_and_kept_and_costs_no_other(read, clean, row, cause):
    content = f"id,text\na,tax form\n{row}\nc,tax form\nd,end\n"
    documents, [warning] = read(content, "in.csv")
    assert [document.id for document in documents] == ["a", "c", "d"]
    assert (warning[:9], cause in warning, "line 3" in warning) == ("in.csv:2:", True, True)
    assert clean(content, "in.csv").decode() == content.replace("c,tax form\n", "")


def test_a_table_of_marks_among_essays_costs_only_itself(run, tmp_path):
    write_files(tmp_path / "in", {"a.txt": "red kite", "b.txt": "red kite", "marks.csv": "name,mark\nAl,B\n"})
    result = run("pairs", "in", "--format", "jsonl")
    assert (result.status, len(result.rows()), "marks.csv: cannot tell" in result.stderr) == (3, 1, True)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_keep_by_compares_figures_as_numbers(tmp_path, suffix):
    rows = [["id", "text", "Score"], ["a", "red kite", 9], ["b", "red kite", 10], ["c", "red kite", None]]
    write_files(tmp_path, {f"in.{suffix}": delimited(rows) if suffix == "csv" else xlsx(rows)})
    assert list(dedup.clean(f"in.{suffix}", keep_by="score").kept) == ["b"]


def test_every_sheet_is_read_and_all_columns_reach_json_lines(clean):
    day = datetime.date(2020, 1, 2)
    content = xlsx([HEADER, [7, day, "red kite"]], [], [["Text", "n"], ["red kite", 1], [1984, 2.5]])
    assert list(map(json.loads, clean(content, "in.xlsx", "out.jsonl").splitlines())) == [
        {"id": 7, "date": "2020-01-02", "text": "red kite"},
        {"Text": 1984, "n": 2.5},
    ]


def test_a_cover_sheet_is_named_and_not_compared(read):
    documents, [warning] = read(xlsx([["Notes"], ["Made in spring"]], [HEADER, *ROWS]), "in.xlsx")
    assert ([document[:2] for document in documents], "'Sheet' has no column of text" in warning) == (EXPECTED, True)
