import sqlite3
from contextlib import closing

import numpy as np
import pytest

import dedup
from dedup.text import embedding
from tests.samples import random_text, read_jsonl, write_jsonl

TEXTS = {
    "cat": "The cat sat on the mat all afternoon.",
    "rates": "Interest rates rose sharply in March.",
    "paraphrase": "A cat was sitting on the mat for the whole afternoon.",
    "blank": " ",
}


def test_a_missing_extra_is_explained(monkeypatch):
    monkeypatch.setattr(embedding, "find_spec", lambda name: None)
    with pytest.raises(dedup.UsageError, match=r"\[embed\]"):
        dedup.pairs(TEXTS, embed="any")


def test_a_folder_without_a_model_is_named(run, tmp_path):
    pytest.importorskip("onnxruntime")
    result = run("pairs", write_jsonl(tmp_path / "in.jsonl", TEXTS), "--embed", tmp_path)
    assert (result.status, f"--embed {tmp_path}" in result.stderr) == (1, True)


def test_a_paraphrase_is_found_by_every_job(model, run, tmp_path):
    assert list(dedup.pairs(TEXTS, threshold=0.1)) == []
    [(a, b, score)] = dedup.pairs(TEXTS, embed=model)
    assert (a, b, score) == ("cat", "paraphrase", pytest.approx(0.937, abs=0.002))
    assert dedup.compare(TEXTS[a], TEXTS[b], embed=model).embeddings.cosine == score
    assert [pair[:2] for pair in dedup.pairs(TEXTS, embed=model, radius=0.5)] == [(a, b)]
    assert dedup.tune(TEXTS, embed=model).measured.pairs == 1
    records = [{"id": name, "text": text, "embedding": [1, 2]} for name, text in TEXTS.items()]
    path = write_jsonl(tmp_path / "in.jsonl", records)
    assert run("clean", path, "--embed", model, "-o", tmp_path / "out.jsonl").status == 0
    assert read_jsonl(tmp_path / "out.jsonl") == [record for record in records if record["id"] != b]
    assert run("scan", path, "--embed", model, "--html", tmp_path / "scan.html").status == 0
    assert "was sitting" in (tmp_path / "scan.html").read_text()


def test_an_index_remembers_its_model_and_its_texts(model, tmp_path):
    with dedup.Index(path := tmp_path / "index.db", embed=model) as index:
        index.add(TEXTS)
    with dedup.Index(path) as index:
        assert index.add(TEXTS).unchanged == 4
        assert index.similar("borrowing became more expensive", 1)[0].id == "rates"
        assert [document.text for document in index][:3] == list(TEXTS.values())[:3]
        assert list(dedup.pairs([TEXTS["cat"]], against=index, measure="jaccard")) == [("0", "cat", 1)]
        index.info(verify=True)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(
            "UPDATE properties SET value = json_set(value, '$.embed_probe[0]', 1) WHERE name = 'settings'"
        )
    with pytest.raises(dedup.UsageError, match="has changed"):
        dedup.pairs(TEXTS, against=path)


def test_the_end_of_a_long_text_counts(model):
    opening = TEXTS["cat"] * 30
    assert (
        dedup.compare(opening + TEXTS["rates"] * 90, opening + random_text(0, 300), embed=model).embeddings.cosine < 0.7
    )


def test_onnx_and_sentence_transformers_agree(model):
    library = pytest.importorskip("sentence_transformers")
    name, texts = f"sentence-transformers/{model}", [TEXTS["cat"], "東京は333mです"]
    expected = library.SentenceTransformer(name).encode(texts, normalize_embeddings=True)
    for runtime in (embedding.embedder(name), embedding._SentenceTransformer(name)):
        assert np.allclose(runtime.embed([text.encode() for text in texts], 2), expected, atol=1e-4)
