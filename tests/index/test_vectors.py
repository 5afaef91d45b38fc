import numpy as np
import pytest

import dedup
from dedup.index import shortlist
from tests.features.vector_samples import LIMITS, planted
from tests.samples import corpus, read_jsonl

measures = pytest.mark.parametrize("measure", LIMITS)


@pytest.fixture(autouse=True)
def bands_for_small_indexes(monkeypatch):
    monkeypatch.setattr(shortlist, "_READ_WHOLE", 0)


def bands_of(index):
    return {name: index.info().settings.get(name) for name in ("bands", "rows", "width")}


@measures
def test_an_index_gives_the_answer_of_its_inputs(path, measure):
    new, old = np.split(planted(measure, 600), [200])
    with dedup.Index(path, **LIMITS[measure]) as index:
        index.add(dict(enumerate(old[:150])))
    with dedup.Index(path, permutations=64) as index:
        assert index.add(old) == dedup.Added(added=250, unchanged=150)
        options = LIMITS[measure] | bands_of(index)
        assert list(dedup.pairs(new, against=index)) == list(dedup.pairs(new, against=old, **options)) != []
        assert dedup.clean(new, against=index).removed == dedup.clean(new, against=old, **options).removed
        assert list(dedup.pairs(index, method="lsh")) == list(dedup.pairs(old, **options))
        assert np.array_equal([document.vector for document in index], old)
        assert index.info(verify=True).settings["dimension"] == 40
        assert dedup.tune(index).bands == options["bands"]


@measures
def test_similar(path, measure):
    vectors = planted(measure)
    with dedup.Index(path, **LIMITS[measure]) as index:
        index.add(vectors)
        for top in (1, 10):
            expected = list(dedup.similar(vectors[:20], against=vectors, top=top, measure=measure))
            assert [index.similar(vector, top) for vector in vectors[:20]] == [one.matches for one in expected]
        index.remove("0")
        assert "0" not in dict(index.similar(vectors[0]))
        assert "1" not in dict(index.similar(id="1"))


@measures
def test_a_looser_search_or_retuning_keeps_the_recall(path, measure):
    vectors, looser = planted(measure), {"threshold": 0.7} if measure == "cosine" else {"radius": 7}
    true = set(dedup.pairs(vectors[:50], against=vectors, measure=measure, method="exact", **looser))
    with dedup.Index(path, **LIMITS[measure]) as index:
        index.add(vectors)
        before = bands_of(index)
        assert set(dedup.pairs(vectors[:50], against=index, **looser)) == true
        index.retune(**looser)
        assert bands_of(index) != before
        assert len(true & set(dedup.pairs(vectors[:50], against=index))) >= 0.98 * len(true)
        index.info(verify=True)


def test_texts_under_cosine(path):
    texts = corpus(size=200)
    with dedup.Index(path, measure="cosine") as index:
        index.add(texts)
        expected = list(dedup.pairs(texts, against=texts, measure="cosine", **bands_of(index)))
        assert list(dedup.pairs(texts, against=index)) == expected
        assert list(dedup.pairs(index, measure="jaccard")) == list(dedup.pairs(texts))
        assert index.similar(texts["d0"], 1)[0].score == 1


def test_the_commands_need_no_options_for_vectors(run, path, tmp_path):
    vectors = planted()
    for name, part in zip(("old", "new"), np.split(vectors, 2), strict=True):
        np.save(tmp_path / f"{name}.npy", part)
    assert run("index", "add", path, tmp_path / "old.npy").status == 0
    [info] = run("index", "info", path, "--verify", "--format", "jsonl").rows()
    assert {"measure": "cosine", "threshold": 0.9, "dimension": 40}.items() <= info["settings"].items()
    assert run("clean", tmp_path / "new.npy", "--against", path, "--update", "-o", tmp_path / "out.npy").status == 0
    assert run("index", "info", path, "--format", "jsonl").rows()[0]["documents"] == 150 + len(
        np.load(tmp_path / "out.npy")
    )
    assert run("index", "retune", path).status == 0
    assert run("clean", path, "-o", tmp_path / "all.jsonl").status == 0
    assert read_jsonl(tmp_path / "all.jsonl")[0]["vector"] == vectors[0].tolist()
    assert "holds vectors" in run("check", path).stderr


def test_what_does_not_fit_is_refused_or_named(path, tmp_path):
    with dedup.Index(path, measure="euclidean", radius=1) as index:
        index.add(np.eye(3))
        for misfit in (np.eye(4), ["one text", "another"]):
            with pytest.raises(dedup.UsageError):
                index.add(misfit)
            with pytest.raises(dedup.UsageError):
                list(dedup.pairs(misfit, against=index))
        with pytest.warns(dedup.DedupWarning, match="NaN"):
            index.add({"bad": [1, np.nan, 0]})
        assert [match.id for match in index.similar([1, 0, 0])] == ["0", "1", "2"]
    for option in ({"seed": 2}, {"measure": "cosine"}, {"radius": 2}, {"width": 9}):
        with pytest.raises(dedup.UsageError, match=f"`{next(iter(option))}=.*` conflicts"):
            dedup.Index(path, **option)
    with dedup.Index(tmp_path / "texts.db") as index:
        index.add(["a text"])
        with pytest.raises(dedup.UsageError, match="vectors"):
            index.add(np.eye(3))
