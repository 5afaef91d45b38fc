"""Splits of one file, every kind of source, and outputs behind a URL."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dedup
from tests import samples
from tests.distributed.corpora import write_shards

WORK = ("--work-dir", "work")
DOCUMENTS = samples.corpus(5, 90)
LINES = samples.jsonl(DOCUMENTS)


def steps(stage):
    return len(list(Path("work").glob(f"{stage}-*.done")))


@pytest.mark.parametrize(
    ("content", "options", "is_split"),
    [
        (LINES, (), True),
        (b"\xef\xbb\xbf" + LINES.replace(b"\n", b"\r\n\r\n").rstrip(), (), True),
        (LINES + b"{broken\n" + samples.jsonl({"long": samples.random_text(0, 9000)}) + LINES + b"\xff\n", (), True),
        (LINES + samples.jsonl({"long": samples.random_text(0, 9000)}) + LINES, ("--max-size", "5kB"), True),
        (LINES + samples.jsonl([{"content": text} for text in DOCUMENTS.values()]), (), True),
        ("\n".join(DOCUMENTS.values()).encode(), ("--lines",), True),
        (LINES.decode().encode("utf-16"), (), False),
        (gzip.compress(LINES * 4, 0), (), False),
    ],
    ids=["plain", "windows", "faults", "overlong", "other field later", "lines", "utf-16", "gzip"],
)
def test_one_file_is_cut_between_lines(same, task_size, content, options, is_split):
    task_size("40kB")
    Path("in.jsonl").write_bytes(content)
    assert same(WORK, "clean", "in.jsonl", *options)["files"][1].count(b"\n") > 20
    assert (steps("reading") > 4) == is_split


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
def test_workers_share_a_large_table(same, cluster, task_size, name):
    task_size("4MB")
    documents = samples.corpus(0, 300) | {f"u{n}": samples.random_text(n, 1000) for n in range(400)}
    documents = dict(sorted(documents.items(), key=lambda item: item[0][::-1]))
    if name == "in.csv":
        Path(name).write_text("id,text\n" + "".join(f'{key},"{text}\n"\n' for key, text in documents.items()))
    else:
        pq.write_table(pa.table({"id": [*documents], "text": [*documents.values()]}), name, row_group_size=50)
    assert same((*cluster, *WORK), "clean", name)["files"][1].count(b"\n") > 100
    assert steps("reading") == 2


def test_a_folder_of_every_kind(same, cluster, task_size):
    task_size("200kB")
    texts, archive = list(DOCUMENTS.values()), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("a.txt", texts[0])
        zipped.writestr("new.txt", "Only here.")
    files = {
        "a/records.jsonl.gz": gzip.compress(LINES),
        "a/b/cut.jsonl.gz": gzip.compress(LINES)[:3000],
        "archive.zip": archive.getvalue(),
        "array.json": json.dumps([{"text": text} for text in texts[:9]]),
        "empty.txt": "",
        "latin\udce9.txt": "Grüße aus Köln, schöne Größe".encode("cp1252"),
        "page.html": f"<html><body><p>{texts[2]}</p></body></html>",
        "picture.png": b"\x89PNG\r\n\x1a\n\0\0\0",
    }
    samples.write_files(Path("in"), files | {f"texts/{number}.txt": text for number, text in enumerate(texts[:20])})
    outcome = same(cluster, "clean", "in")
    assert outcome["status"] == 3
    assert {"a/records.jsonl.gz", "archive.zip"} < outcome["files"][0].keys()


def test_strict_names_the_first_fault(outcome_of, cluster, task_size):
    task_size("40kB")
    Path("in.jsonl").write_bytes(LINES + b"{first\n" + LINES + b"{second\n")
    outcome = outcome_of("clean", "in.jsonl", "--strict", *cluster)
    assert outcome == outcome_of("clean", "in.jsonl", "--strict")
    assert (outcome["status"], outcome["files"]) == (1, [None] * 3)


def test_what_workers_cannot_open_is_read_here(same, cluster):
    with dedup.Index("old.db") as index:
        index.add(dict(list(DOCUMENTS.items())[:10]))
    assert 0 < same(cluster, "clean", "-", "--against", "old.db", output="-", stdin=LINES)["stdout"].count(b"\n") < 60


@pytest.mark.parametrize("content", [b"", b'{"text": ""}\n', b'{"text": "one"}\n{"text": "other"}\n'])
@pytest.mark.parametrize("command", ["clean", "pairs --one-to-one", "scan --transitive", "pairs --method exact"])
def test_nothing_to_find(same, content, command):
    Path("in.jsonl").write_bytes(content)
    assert same(WORK, *command.split(), "in.jsonl")["stdout"] == b""


def test_values_that_rank_by_spelling_are_warned_of_once(same, task_size):
    task_size("40kB")
    values = [None, "2024-01-31T23:00:00-05:00", "2024/02/01", 10**30, "7", 1.5, "high", True, ["a"]]
    samples.write_jsonl(
        Path("in.jsonl"), [{"text": text, "v": values[n % 9]} for n, text in enumerate(DOCUMENTS.values())]
    )
    assert sum("by their spelling" in line for line in same(WORK, "clean", "in.jsonl", "--keep-by", "v")["said"]) == 1


def test_inputs_work_folder_and_outputs_behind_urls(run, cluster, task_size, tmp_path):
    """The `dir` file system stands for an object store: nothing treats it as local."""
    pytest.importorskip("fsspec", minversion="2026.9")  # before that, `dir` lists and reads ranges wrongly
    task_size("100kB")
    write_shards(DOCUMENTS, "store/in")
    inputs, output, work = (f"dir://{name}::file://{tmp_path}/store" for name in ("in", "new/out", "work"))
    assert run("clean", "store/in", "-o", "expected").status == 0
    arguments = "clean", inputs, "-o", output, "--removed", "log.jsonl", "--work-dir", work, *cluster
    assert run(*arguments).status == 0
    assert "exists already" in run(*arguments).stderr
    assert run(*arguments, "--overwrite").status == 0
    assert [path.name for path in Path("store/new").iterdir()] == ["out"]
    for number in range(3):
        assert Path(f"store/new/out/{number}.jsonl").read_bytes() == Path(f"expected/{number}.jsonl").read_bytes()
    assert "would change the input" in run("clean", inputs, "-o", inputs, "--overwrite", *cluster).stderr
