"""Tries the commands that tests/test_docs.py cannot run as they stand, since they name a user's own files or hosts."""

import gzip
import re
import shlex
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.main import get_command

import dedup
from dedup.cli import build_app
from docs.generate import commands_of
from tests.formats.makers import zipped
from tests.samples import jsonl, random_text, write_files

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = dict(commands_of(get_command(build_app())))
PAGES = {f"page-{number}": random_text(number % 900, 30) for number in range(950)}


def _examples(page):
    """The arguments of each `dedup` command in the page's `bash` blocks."""
    blocks = re.findall(r"^```bash\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return re.findall(r"^dedup ([^&#\n]*[^&#\s])", "".join(blocks), re.MULTILINE)


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    """The files that the examples of --help name, in the current folder."""
    monkeypatch.chdir(tmp_path)
    crawl, essays = jsonl(PAGES), {"al.txt": PAGES["page-1"], "bo.txt": PAGES["page-1"]}
    for folder in ("pages", "old-site", "new-site", "shards", "essays", "sources"):
        write_files(tmp_path / folder, essays)
    packed = pa.compress(crawl, "zstd", asbytes=True)
    files = {"crawl.jsonl": crawl, "crawl.jsonl.gz": gzip.compress(crawl), "submissions.zip": zipped(essays)}
    files |= {"crawl.jsonl.zst": packed, "clean.jsonl.zst": packed}
    write_files(tmp_path, files | {"draft.txt": PAGES["page-1"], "test.jsonl": jsonl({"item": PAGES["page-1"]})})
    pq.write_table(pa.table({"text": list(PAGES.values())}), "train.parquet")
    with dedup.Index("crawl.db") as index:
        index.add({"page-17": PAGES["page-17"], "https://example.org/old-page": PAGES["page-2"]})


# `warm` takes minutes and `serve` never ends; both have tests of their own.
@pytest.mark.parametrize(
    "example", [each for each in _examples(DOCS / "reference.md") if not each.startswith(("warm", "serve"))]
)
def test_an_example_of_the_help_runs(example, run, users_files):
    outcome = run(*shlex.split(example))
    assert outcome.status == 0, outcome.stderr


@pytest.mark.parametrize("example", [each for page in sorted(DOCS.rglob("*.md")) for each in _examples(page)])
def test_every_example_names_a_real_command_and_its_options(example):
    (name,) = [name for name in COMMANDS if f"{example} ".startswith(f"{name} ")]
    flags = {flag for parameter in COMMANDS[name].params for flag in parameter.opts}
    assert {word for word in shlex.split(example) if re.match(r"--?[a-z]", word)} <= flags
