import json

import pytest

from dedup.formats import json_array

A, COPY, B = '{"id": 1.10, "body": "red kite ]"}', '{"body": "red kite", "id": "007"}', r'{"id": 3, "body": "\ud83d"}'
FORMS = {
    "array": lambda records: f"[{','.join(records)}]",
    "spaced": lambda records: "\ufeff[\r\n  " + ",\r\n  ".join(records) + "\r\n]\r\n",
    "wrapped": lambda records: f'{{"version": 2, "data": [{", ".join(records)}], "next": null}}\n',
    "as jq prints": lambda records: "\n".join(record.replace("{", "{\n  ") for record in records) + "\n",
    "really lines": lambda records: "".join(f"{record}\n" for record in records),
    "lines ended by CR": lambda records: "".join(f"{record}\r" for record in records),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["in.json", "in.dat"])
def test_json_in_any_form_is_read_and_written_back(read, clean, form, name):
    for records in ([A, COPY, B], [A, B, COPY]):
        documents, warnings = read(FORMS[form](records), name)
        assert ({document.id for document in documents}, warnings) == ({"1.10", "007", "3"}, [])
        assert clean(FORMS[form](records), name).decode() == FORMS[form]([A, B])


@pytest.mark.parametrize("window", [1, 7, 50])
def test_window_boundaries_change_nothing(clean, monkeypatch, window):
    monkeypatch.setattr(json_array, "PIECE_BYTES", window)
    assert clean(FORMS["array"]([A, COPY, B]), "in.json").decode() == FORMS["array"]([A, B])


def test_an_array_becomes_json_lines_with_its_values_as_written(clean):
    written = clean(FORMS["spaced"]([A, COPY]), "in.json", "out.jsonl")
    assert written == b'{"id":1.10,"body":"red kite ]"}\n'


def test_an_array_of_strings(clean):
    assert json.loads(clean('["red kite", "tax form", "Red kite"]', "in.json")) == ["red kite", "tax form"]


def test_a_bad_record_is_named_and_kept(read, clean):
    content = FORMS["array"]([A, '{"body": oops}', COPY, B])
    documents, [warning] = read(content, "in.json")
    assert (len(documents), warning[:25]) == (3, "in.json:2: not valid JSON")
    assert clean(content, "in.json").decode() == FORMS["array"]([A, '{"body": oops}', B])
