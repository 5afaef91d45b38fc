import pytest

import dedup
from tests.samples import jsonl


@pytest.mark.parametrize(
    "record",
    [
        {"title": "no", "content": "no", "text": "yes"},
        {"title": "no", "content": "yes"},
        {"title": "no", "body": "yes"},
        {"title": "no", "meta": {"text": "yes"}},
        {"title": "no", "Text ": "yes"},
        {"url": "no", "stars": 3, "review": "yes"},
    ],
    ids=str,
)
def test_the_text_field_is_detected(read, record):
    assert read(jsonl([record]))[0][0].text == "yes"


def test_an_unclear_field_lists_the_fields_and_names_the_option(read):
    with pytest.raises(dedup.UsageError, match=r"--text-field.*question, answer"):
        read(jsonl([{"question": "a", "answer": "b"}]))


@pytest.mark.parametrize("option", ["text_field", "id_field"])
def test_a_named_field_must_exist(read, option):
    with pytest.raises(dedup.UsageError, match=rf"'nope' named by --{option.replace('_', '-')}.*id, text"):
        read(jsonl({"a": "b"}), **{option: "nope"})


def test_named_fields_may_be_nested_or_hold_a_dot(read):
    [document], _ = read(jsonl([{"a.b": "words", "meta": {"key": 7}}]), text_field="a.b", id_field="meta.key")
    assert document[:2] == ("7", "words")


def test_a_named_field_may_first_appear_late(read):
    documents, _ = read(jsonl([{"id": "early"}] * 500 + [{"late": "words"}]), text_field="late")
    assert documents[-1].text == "words"


def test_a_field_called_text_wins_over_a_guess_although_it_first_appears_late(read):
    documents, _ = read(jsonl([{"status": "failed"}] * 500 + [{"status": "ok", "text": "words"}]))
    assert [document.text for document in documents] == [""] * 500 + ["words"]


def test_id_is_preferred_to_url(read):
    assert read(jsonl([{"url": "u", "id": "i", "text": "t"}]))[0][0].id == "i"
    assert read(jsonl([{"url": "u", "text": "t"}]))[0][0].id == "u"


def test_a_guessed_field_is_announced(run):
    assert "field 'review'" in run("scan", "-", stdin=jsonl([{"review": "fine"}] * 2000)).stderr
    assert "field" not in run("scan", "-", stdin=jsonl([{"body": "fine"}])).stderr


def test_a_label_beside_a_list_of_texts_is_not_taken_for_the_text(read):
    with pytest.raises(dedup.UsageError, match=r"--text-field.*source, messages"):
        read(jsonl([{"source": "forum", "messages": [{"content": "red kite"}]}]))
