"""What `trim` cuts. How the records are written is tested with the formats."""

import json
import pickle

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dedup
from tests import reference, samples

WORDS = [
    "a",
    "A",
    "b",
    "é",
    "e\u0301",
    "中",
    "ﬁn",
    "fin",
    "so\u00adup",
    "𝐚",
    "x" * 14,
    "x" * 15,
    "x" * 40,
    "x" * 39 + "y",
]
GAPS = [
    " ",
    " ",
    ", ",
    ".",
    "。",
    "\n",
    "\n",
    "\r\n",
    "\n\n",
    "\n \u3000\n",
    "\n--\n",
    " 😀 ",
    "\u2028",
    " " * 70,
    " \ud83d ",
]
TEXTS = st.lists(st.tuples(st.sampled_from(WORDS), st.sampled_from(GAPS)), max_size=14).map(
    lambda pairs: "".join(map("".join, pairs))
)
CORPORA = st.lists(st.one_of(TEXTS, TEXTS.map(str.rstrip), TEXTS.map("\n".__add__)), max_size=6)
UNITS = ["line", "paragraph", "span"]


def outcome(trimmed):
    return [(cut.id, cut.start, cut.end, cut.duplicate_of) for cut in trimmed.cuts], trimmed.texts


@pytest.mark.parametrize("by", UNITS)
@given(CORPORA, CORPORA, st.integers(1, 3))
def test_the_cuts_are_those_of_plain_python(by, texts, others, min_words):
    documents = {f"in {number}": text for number, text in enumerate(texts + texts[:1])}
    against = {f"old {number}": text for number, text in enumerate(others[:2])}
    trimmed = dedup.trim(documents, by=by, min_words=min_words, against=against)
    assert outcome(trimmed) == reference.trim(documents, by, min_words, against)


@pytest.mark.parametrize(("by", "min_words"), [("line", 10), ("paragraph", 10), ("span", 8), ("span", 20)])
def test_workers_and_the_sizes_of_batches_change_nothing(by, min_words, monkeypatch):
    for name in ("formats.memory.PIECE_BYTES", "formats.batches.PIECE_BYTES", "search.spill.IN_MEMORY"):
        monkeypatch.setattr(f"dedup.{name}", 1000)
    monkeypatch.setattr("dedup.pipeline.trimming.VALUES_AT_ONCE", 100)
    documents = samples.pages_with_repeats(seed=min_words, count=80)
    expected = reference.trim(documents, by, min_words)
    assert len(expected[0]) > 10
    for workers in (1, 2, 5):
        assert outcome(dedup.trim(documents, by=by, min_words=min_words, workers=workers)) == expected


@pytest.mark.parametrize(("by", "least"), [("line", 10), ("paragraph", 10), ("span", 50)])
def test_shorter_repeats_stay_by_default(by, least):
    long, short = (" ".join(f"{letter}{n}" for n in range(count)) for letter, count in [("a", least), ("b", least - 1)])
    assert dedup.trim([long, short, long, short], by=by).texts == [long, short, None, short]


def test_a_run_that_overlaps_its_first_copy_is_no_repeat():
    assert dedup.trim(["la " * 7, "ho " * 8], by="span", min_words=4).texts == ["la " * 7, "ho " * 4 + " "]


def test_a_run_does_not_go_on_into_the_next_document():
    assert not dedup.trim(["one two", "three four", "two three"], by="span", min_words=2).cuts


def test_spans_that_only_touch_have_a_witness_each():
    trimmed = dedup.trim({"a": "red hot", "b": "ice cold", "c": "Red hot, ice cold: tea"}, by="span", min_words=2)
    assert outcome(trimmed) == ([("c", 0, 8, "a"), ("c", 9, 18, "b")], ["red hot", "ice cold", "  tea"])


@pytest.mark.parametrize(
    ("first", "second", "left"),
    [
        ("we are shut", "Sorry. We are shut. Call us.", "Sorry.  Call us."),
        ("we are shut", "Sorry. We are shut?!", "Sorry. "),
        ("we are shut", "Sorry (we are shut).", "Sorry ()."),
        ("今天休", "抱歉。今天休。请来电。", "抱歉。请来电。"),
        ("pi is 3", "So pi is 3.14", "So .14"),
    ],
)
def test_a_span_takes_the_full_stop_of_its_last_word(first, second, left):
    assert dedup.trim([first, second, "..."], by="span", min_words=3).texts == [first, left, "..."]


@pytest.mark.parametrize(
    ("first", "second", "left"),
    [("2 cups", "add 3½ cups now", "add 3½ now"), ("add 31", "add 3½ cups", "½ cups"), ("1 2 x", "y ½ x", "y ")],
)
def test_a_character_that_holds_two_words_goes_only_with_both(first, second, left):
    assert dedup.trim([first, second], by="span", min_words=2).texts == [first, left]


@given(st.lists(st.text("ae=¨가\u1100\u1161\u11a8\u0301\u0323\u0338\u0345\u200bｶﾞกำ中½™⑴ﷺİß .", max_size=8), max_size=4))
def test_a_span_is_found_behind_any_characters(pieces):
    before = ("plain words " * 6).join(pieces)
    trimmed = dedup.trim(["x y", f"{before} X, y; z"], by="span", min_words=2)
    assert (trimmed.cuts[-1].start, trimmed.cuts[-1].end) == (len(before) + 1, len(before) + 6)


def test_accents_can_be_ignored_and_go_with_their_word():
    texts = ["creme brulee", "no cre\u0300me bru\u0302lee\u0301!"]
    assert dedup.trim(texts, by="span", min_words=2).texts == texts
    assert dedup.trim(texts, by="span", min_words=2, ignore_accents=True).texts == [texts[0], "no "]


@pytest.mark.parametrize("by", ["line", "span"])
def test_sequences_that_defeat_a_polynomial_modulo_a_power_of_two_stay_apart(by):
    texts = [" ".join(pair[number.bit_count() % 2] for number in range(4096)) for pair in ("ab", "ba")]
    assert not dedup.trim(texts, by=by, min_words=4096).cuts


@pytest.mark.filterwarnings("ignore::dedup.DedupWarning")
def test_the_texts_line_up_with_the_rows_that_were_given():
    frame = pd.DataFrame({"body": ["same old\nfirst", None, "same old", "second\nsame old"]}, index=[7, 8, 9, 10])
    trimmed = dedup.trim(frame, min_words=2)
    assert trimmed.texts == ["same old\nfirst", "", None, "second\n"]
    assert list(dedup.table(trimmed)["id"]) == ["9", "10"]
    assert (trimmed.summary.cuts, trimmed.summary.trimmed, trimmed.summary.removed) == (2, 2, 1)
    assert pickle.loads(pickle.dumps(trimmed)).cuts == trimmed.cuts
    assert dedup.trim(iter(["a b", b"bytes", "a b\nc"]), min_words=2).texts == ["a b", None, "c"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"by": "word"}, dedup.UsageError, "must be one of line, paragraph, span"),
        ({"min_words": 0}, dedup.UsageError, "`min_words` must be a whole number"),
        ({"threshold": 0.5}, TypeError, "no option 'threshold'"),
        ({"against": [[0.5, 1.5, 2.5]]}, dedup.UsageError, "holds vectors"),
    ],
)
def test_wrong_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        dedup.trim(["a"], **options)


def test_the_command_writes_the_corpus_and_the_log(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.txt").write_text("Accept all cookies\n")
    records = [{"id": "a", "text": "é😀\naccept all cookies\nSoup"}, {"id": "b", "text": "Accept ALL cookies."}]
    piped = "".join(json.dumps(record) + "\n" for record in records)
    done = run("trim", "-", "-o", "out.jsonl", "--min-words", 3, "--against", "old.txt", stdin=piped)
    assert done.status == 0
    assert "Cut 2 lines of 38 characters in all from 2 documents" in done.stderr
    assert "Dropped 1 document with no word left" in done.stderr
    assert json.loads((tmp_path / "out.jsonl").read_text()) == {"id": "a", "text": "é😀\nSoup"}
    row = json.loads((tmp_path / "out.jsonl.removed.jsonl").read_text().splitlines()[0])
    assert row == {"id": "a", "at": "-:1", "start": 3, "end": 22, "duplicate_of": "old.txt", "duplicate_at": "old.txt"}
    assert run("trim", "old.txt", "-o", "out.jsonl").status == 2
