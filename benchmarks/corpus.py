"""Find the crawl, and make smaller and larger corpora from it."""

import os
import shutil
import string
import sys
from itertools import islice
from pathlib import Path

import orjson
import pyarrow

from dedup.formats.compression import zstd

CRAWL_NAMES = ("docs-crawl.jsonl", "docs-crawl.jsonl.zst")


def plain_corpus(path: Path | None, scratch: Path) -> Path:
    """The corpus at `path`, or else the crawl in DEDUP_DATA, as a plain file: decompression is not timed."""
    path = path or _crawl()
    if not path.is_file():
        sys.exit(f"There is no file {path}.")
    scratch.mkdir(parents=True, exist_ok=True)
    if path.suffix != ".zst":
        return path
    unpacked = scratch / path.stem
    if unpacked.exists() and unpacked.stat().st_mtime > path.stat().st_mtime:
        return unpacked
    with zstd.open(path) as source, (partial := unpacked.with_suffix(".partial")).open("wb") as target:
        shutil.copyfileobj(source, target)
    return partial.replace(unpacked)


def first_documents(corpus: Path, count: int, scratch: Path) -> Path:
    output = scratch / f"{corpus.stem}-first-{count}.jsonl"
    with corpus.open("rb") as source, output.open("wb") as target:
        target.writelines(islice(source, count))
    return output


def multiplied(corpus: Path, times: int, scratch: Path) -> Path:
    """The corpus `times` over, each copy with the alphabet rotated one letter further.

    A copy has the original's pairs within itself. Only texts nearly free of ASCII letters match across copies.
    """
    if times > len(string.ascii_lowercase):
        sys.exit("The alphabet allows at most 26 distinct copies.")
    if times == 1:
        return corpus
    output = scratch / f"{corpus.stem}-times-{times}.jsonl"
    if output.exists() and output.stat().st_mtime > corpus.stat().st_mtime:
        return output
    with (partial := output.with_suffix(".partial")).open("wb") as target:
        for copy in range(times):
            rotation = alphabet_rotation(copy)
            with corpus.open("rb") as source:
                for number, record in enumerate(map(orjson.loads, source), 1):
                    record["id"] = f"{copy}/{record.get('id', number)}"
                    record["text"] = record["text"].encode().translate(rotation).decode()
                    target.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))
    return partial.replace(output)


def as_table(lines: bytes) -> pyarrow.Table:
    """The records of some JSON Lines. PyArrow's own reader refuses the crawl as too large for its parser."""
    return pyarrow.Table.from_pylist(list(map(orjson.loads, lines.splitlines())))


def alphabet_rotation(steps: int) -> bytes:
    letters = string.ascii_lowercase.encode()
    rotated = letters[steps:] + letters[:steps]
    return bytes.maketrans(letters + letters.upper(), rotated + rotated.upper())


def _crawl() -> Path:
    if folder := os.environ.get("DEDUP_DATA"):
        for name in CRAWL_NAMES:
            if (path := Path(folder, name).resolve()).is_file():
                return path
    sys.exit(
        f"No corpus: give --corpus FILE, or set DEDUP_DATA to a folder with {' or '.join(CRAWL_NAMES)}.\n"
        "`python corpora/build_crawl.py FILE` builds one."
    )
