import csv
import io
import re
from pathlib import Path

import pytest

import dedup.sketches.profile
from tests.samples import jsonl, random_text, write_files, write_jsonl

FOOTER = "=Sent from [bold]the\x1b[31m town hall, where all letters are read."
PAGES = {f"p{number}": f"{random_text(number)} {FOOTER}" for number in range(40)}


def test_standard_input_gives_what_a_file_does(run, tmp_path):
    (piped,) = run("stats", "-", "--format", "jsonl", stdin=jsonl(PAGES)).rows()
    (stored,) = run("stats", write_jsonl(tmp_path / "pages.jsonl", PAGES), "--format", "jsonl").rows()
    for document in (*piped["sample"], *stored["sample"]):
        del document["at"]
    assert piped == stored
    assert (piped["documents"], piped["distinct_documents"], piped["candidate_pairs"]) == (40, 40, 0)
    assert piped["boilerplate"] == [{"text": FOOTER[1:], "documents": 40}]


def test_the_share_of_copies_is_the_one_that_scan_gives(run, tmp_path):
    path = write_jsonl(tmp_path / "pages.jsonl", dict.fromkeys("abc", random_text(99)) | dict(list(PAGES.items())[:4]))
    assert "(28.5%)" in run("stats", path).stdout
    assert "(28.5%)" in run("scan", path).stderr


def test_the_table_has_every_section_and_text_stays_text(run, tmp_path):
    copies = write_jsonl(tmp_path / "copies.jsonl", {f"\x1b{number}": PAGES["p0"] for number in range(60)})
    outcome = run("stats", write_jsonl(tmp_path / "pages.jsonl", PAGES), copies)
    assert outcome.status == 0
    for expected in ("Frequent words", "Most documents", "first in second", "Sample", "Advice", "100 100%  Sent from"):
        assert expected in outcome.stdout
    assert "[bold]the\\x1b[31m" in outcome.stdout
    assert "\x1b" not in outcome.stdout
    assert "Read 100 documents" in outcome.stderr


def test_csv_has_a_row_for_each_statistic(run):
    outcome = run("stats", "-", "--format", "csv", stdin=jsonl(dict.fromkeys("abc", "=SUM(A1) twice")))
    rows = {row["statistic"]: row for row in csv.DictReader(io.StringIO(outcome.stdout))}
    assert (rows["documents"]["value"], rows["candidate_pairs"]["value"]) == ("3", "63")
    assert (rows["majority"]["value"], rows["majority"]["text"]) == ("3", "'=SUM(A1) twice")


def test_a_template_file(run, tmp_path):
    write_files(tmp_path, {"footer.txt": FOOTER})
    (row,) = run("stats", "-", "--template", tmp_path / "footer.txt", "--format", "jsonl", stdin=jsonl(PAGES)).rows()
    assert (row["boilerplate"], row["shingles"]) == ([], 4000)


def test_an_unreadable_record_is_named_and_the_rest_is_profiled(run):
    outcome = run("stats", "-", "--format", "jsonl", stdin=jsonl(PAGES) + b"{broken\n")
    assert (outcome.status, outcome.rows()[0]["documents"]) == (3, 40)
    assert "-:41" in outcome.stderr


@pytest.mark.parametrize("style", ["table", "jsonl", "csv"])
def test_an_empty_input(run, tmp_path, style):
    outcome = run("stats", write_jsonl(tmp_path / "empty.jsonl", []), "--format", style)
    assert (outcome.status, "There are no documents." in outcome.stdout) == (0, True)


def test_too_many_inputs_to_compare(run, tmp_path):
    outcome = run("stats", *sorted(write_files(tmp_path, {f"{n}.txt": PAGES[n] for n in PAGES}).iterdir()))
    assert (outcome.status, "resemblance" in outcome.stdout) == (0, False)
    assert "Up to 16 inputs are compared" in outcome.stderr


def test_the_advice_names_only_options_that_exist(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    sources = [
        Path(dedup.sketches.profile.__file__).with_name(name).read_text() for name in ("advice.py", "vectors.py")
    ]
    assert set(re.findall(r"--[a-z][a-z-]+", "".join(sources))) <= set(
        re.findall(r"--[a-z-]+", run("pairs", "--help-all").stdout)
    )


def test_the_figures_fit_a_narrow_page(run, monkeypatch):
    monkeypatch.setattr("dedup.cli.stats._WIDTH_IN_A_PIPE", 60)
    page = run("stats", "-", "--lines", stdin="the red kite is a bird of prey\n" * 2000).stdout
    assert "each bucket" in page
    assert max(map(len, page.splitlines())) <= 60
