import doctest
import inspect
import pathlib
import pickle
import typing

import numpy as np
import pytest

import dedup
from dedup.core.calls import with_keywords

FUNCTIONS = [name for name in dedup.__all__ if inspect.isfunction(getattr(dedup, name))]
PUBLIC = {name: getattr(module, name) for module in (dedup, dedup.sketches) for name in module.__all__}
NOTICES = ["The lift is out of order until Monday."] * 2


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_in_docstrings_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"dedup": dedup, "np": np, "pathlib": pathlib} | PUBLIC
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names):
        runner.run(example)
    assert runner.failures == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_explains_each_argument_and_its_hints_resolve(name):
    function = getattr(dedup, name)
    parts = ["Args:", "Returns:", "Raises:", ">>>", *(f"{each}:" for each in inspect.signature(function).parameters)]
    assert [part for part in parts if part not in function.__doc__] == []
    assert "return" in typing.get_type_hints(function)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("choose --keep or --keep-by, not both", "choose `keep` or `keep_by`, not both"),
        ("--seed 2 conflicts with a.db, built with --seed 1.", "`seed=2` conflicts with a.db, built with `seed=1`."),
        ("--measure cosine or --recall 0.95, not both", '`measure="cosine"` or `recall=0.95`, not both'),
        ("--memory 1.5GB is too little; --urls web.txt", "`memory` 1.5GB is too little; `urls` web.txt"),
        ("with --measure cosine or hamming", "with `measure` cosine or hamming"),
        ("name a file with -o.", "name a file with `output`."),
        ("`dedup scan --transitive` shows them", "`dedup scan --transitive` shows them"),
        ("--unit isn't '--word'; a--b.txt and --x.txt", "`unit` isn't '--word'; a--b.txt and --x.txt"),
    ],
)
def test_flags_become_keywords(message, expected):
    assert with_keywords(message) == expected


def test_an_error_while_iterating_names_keywords_too(tmp_path):
    (tmp_path / "in.jsonl").write_text('{"question": "Why?", "answer": "Because."}\n')
    with pytest.raises(dedup.UsageError, match="`text_field`"):
        list(dedup.pairs(tmp_path / "in.jsonl"))


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(dedup.DedupWarning, match="`threshold` does not change") as warned:
        dedup.compare("a", "b", threshold=0.5)
    assert warned[0].filename == __file__


def test_each_result_has_the_summary_of_its_own_job():
    pairs, other = dedup.pairs([*NOTICES, ""]), dedup.pairs(NOTICES * 2)
    next(pairs), next(other)
    cleaned, groups = dedup.clean(NOTICES * 3), dedup.scan(NOTICES)
    assert (pairs.summary.documents, pairs.summary.blank, other.summary.documents) == (3, 1, 4)
    assert (cleaned.summary.removed, groups.summary.groups) == (5, 1)
    assert pickle.loads(pickle.dumps(cleaned)).summary == cleaned.summary


def test_reading_options_go_with_any_function(tmp_path):
    (tmp_path / "in.csv").write_text("key;a;b\nx;same words;one\ny;same words;two\n")
    assert dedup.clean(tmp_path / "in.csv", text_field="a", id_field="key", delimiter=";").kept == ["x"]
    with pytest.raises(dedup.UsageError, match="open already"):
        dedup.clean(dedup.read(tmp_path / "in.csv"), text_field="a")


def test_large_results_have_a_short_repr():
    copies = NOTICES * 2000
    shown = [dedup.clean(copies), dedup.scan(copies), dedup.scan(copies, transitive=True)]
    assert max(len(repr(result)) for result in shown) < 2000
    assert "more]" in repr(shown[0])
