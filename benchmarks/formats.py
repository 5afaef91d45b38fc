"""Time `clean` on Parquet against JSON Lines, and on a WARC against bare extraction. Score the extracted articles.

Example: python -m benchmarks.formats --pages build/docs-pages.jsonl
"""

import html
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from urllib.parse import quote

import orjson
import pyarrow.parquet
from warcio import StatusAndHeaders, WARCWriter

from benchmarks.articles import article_scores
from benchmarks.corpus import as_table, first_documents, plain_corpus
from benchmarks.measure import Command, dedup_command, measure_rounds, warm_up
from benchmarks.options import benchmark_parser, positive
from benchmarks.table import hardware_line, markdown_table, ratio_table
from dedup.core.parallel import usable_cores
from dedup.formats.compression import zstd

PARTS = ("parquet", "warc", "articles")
WARM_UP_DOCUMENTS = 500
BARE = "FastWARC and Resiliparse"


def cleaned(source: Path, scratch: Path) -> Path:
    return scratch / f"cleaned-{source.name}"


def cleaning(source: Path, scratch: Path) -> Command:
    return dedup_command("clean", source, "-o", cleaned(source, scratch), "--overwrite", "--quiet")


def in_each_form(corpus: Path, scratch: Path) -> dict[str, Path]:
    """Parquet is written with PyArrow's defaults but for the codec. Snappy is the default one."""
    packed = scratch / f"{corpus.stem}-packed.jsonl.zst"
    lines = corpus.read_bytes()
    packed.write_bytes(zstd.compress(lines))
    forms = {"JSON Lines": corpus, "JSON Lines, zstd": packed}
    table = as_table(lines)
    for name, codec in {"Parquet": "none", "Parquet, Snappy": "snappy", "Parquet, zstd": "zstd"}.items():
        forms[name] = scratch / f"{corpus.stem}-{codec}.parquet"
        pyarrow.parquet.write_table(table, forms[name], compression=codec)
    return forms


def parquet_table(corpus: Path, rounds: int, scratch: Path) -> str:
    small = in_each_form(first_documents(corpus, WARM_UP_DOCUMENTS, scratch), scratch)
    warm_up({name: cleaning(path, scratch) for name, path in small.items()})
    whole = in_each_form(corpus, scratch)
    commands = {name: cleaning(path, scratch) for name, path in whole.items()}
    results = measure_rounds(commands, rounds, [cleaned(path, scratch) for path in whole.values()])
    return ratio_table(results, "JSON Lines")


def pages_in(path: Path, count: int | None) -> Iterator[tuple[str, str]]:
    """Records without `html` have their text put into paragraphs, which costs a parser far less than a real page."""
    with path.open("rb") as lines:
        for number, record in enumerate(map(orjson.loads, islice(lines, count))):
            if "html" not in record:
                paragraphs = re.findall(r"(?s).{1,500}\S*", record["text"])
                body = "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs)
                record["html"] = f"<!doctype html><html><body><nav><a href=/>Home</a></nav>{body}</body></html>"
            yield f"http://docs.example/{quote(str(record.get('id', number)))}", record["html"]


def warc_commands(pages: Path, count: int | None, whole: Path) -> dict[str, Command]:
    """dedup reads one file. The libraries get it dealt out into a file a core, so that no core waits."""
    shares = [whole.with_name(f"share-{core}-{whole.name}") for core in range(usable_cores())]
    with ExitStack() as opened:
        everything, *streams = (opened.enter_context(path.open("wb")) for path in (whole, *shares))
        for number, (url, page) in enumerate(pages_in(pages, count)):
            writer = WARCWriter(written := io.BytesIO(), gzip=whole.suffix == ".gz")
            headers = StatusAndHeaders("200 OK", [("Content-Type", "text/html; charset=utf-8")], "HTTP/1.1")
            payload = io.BytesIO(page.encode())
            writer.write_record(writer.create_warc_record(url, "response", payload, http_headers=headers))
            for stream in (everything, streams[number % len(streams)]):
                stream.write(written.getvalue())
    return {
        BARE: [sys.executable, "-m", "benchmarks.peers.with_fastwarc", *shares],
        "dedup clean": cleaning(whole, whole.parent),
    }


def warc_table(pages: Path, count: int | None, whole: Path, rounds: int) -> str:
    warm_up(warc_commands(pages, WARM_UP_DOCUMENTS, whole))
    return ratio_table(measure_rounds(warc_commands(pages, count, whole), rounds, [cleaned(whole, whole.parent)]), BARE)


def article_table(path: Path) -> str:
    if not path.is_file():
        return "No articles were scored: DEDUP_DATA has no articles.jsonl.xz."
    modes = {"main content": False, "--all-text": True}
    rows = [[name, *(f"{score:.3f}" for score in article_scores(path, mode))] for name, mode in modes.items()]
    return markdown_table(["", "precision", "recall", "F1"], rows)


def main() -> None:
    parser = benchmark_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--pages", type=Path, help="JSON Lines with `html`; default: the corpus in plain paragraphs")
    parser.add_argument("--first", type=positive, help="pages in the WARC; default: all")
    parser.add_argument("--gzip", action="store_true", help="compress each record of the WARC")
    options = parser.parse_args()
    scratch = options.scratch
    scratch.mkdir(parents=True, exist_ok=True)
    if "parquet" in options.only:
        print(parquet_table(plain_corpus(options.corpus, scratch), options.rounds, scratch), end="\n\n")
    if "warc" in options.only:
        pages, name = options.pages or plain_corpus(options.corpus, scratch), "pages.warc" + ".gz" * options.gzip
        print(warc_table(pages, options.first, scratch / name, options.rounds), end="\n\n")
    if "articles" in options.only:
        print(article_table(Path(os.environ.get("DEDUP_DATA", ""), "articles.jsonl.xz")), end="\n\n")
    print(hardware_line())


if __name__ == "__main__":
    main()
