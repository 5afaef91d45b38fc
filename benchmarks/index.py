"""Build an index of the crawl beside the fastest peer's in-memory run, then measure what its searches find and cost.

Example: python -m benchmarks.index --parts build search
"""

import random
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import dedup
from benchmarks.corpus import first_documents, multiplied, plain_corpus
from benchmarks.measure import Command, dedup_command, measure_rounds, warm_up
from benchmarks.options import benchmark_parser, positive
from benchmarks.peers import PEERS, peer_command
from benchmarks.table import hardware_line, markdown_table, ratio_table

PARTS = ("build", "search", "speed", "daily")
TOP, LEAST_JACCARD = 10, 0.3
EXCERPTS, EXCERPT_WORDS = 100, 80
DAYS, LARGER = 5, 10
FULL_SCANS = 3


def build(corpus: Path, peer: str, rounds: int, scratch: Path) -> None:
    outputs = lean, full, cleaned = [scratch / name for name in ("lean.db", "full.db", "peer.jsonl")]

    def commands(source: Path) -> dict[str, Command]:
        return {
            "index add --no-passages": dedup_command("index", "add", lean, source, "--no-passages"),
            "index add": dedup_command("index", "add", full, source),
            peer: peer_command(peer, source, cleaned),
        }

    warm_up(commands(first_documents(corpus, 2000, scratch)))
    results = measure_rounds(commands(corpus), rounds, outputs)
    sizes = {name: round(path.stat().st_size / 1e6) for name, path in zip(results, outputs, strict=True)}
    print(ratio_table(results, "index add --no-passages", {"written MB": sizes}))
    print(f"\nThe input has {corpus.stat().st_size / 1e6:,.0f} MB.\n")


def search(corpus: Path, index: dedup.Index, queries: Sequence[dedup.Document]) -> None:
    """A query is not counted as its own match, and a tie is right only for the earlier document."""
    wanted = found = 0
    rankings = (dedup.similar(queries, against=against, top=TOP + 1) for against in (corpus, index))
    for truth, ranking in zip(*rankings, strict=True):
        others = [match for match in truth.matches if match.id != truth.query][:TOP]
        true_matches = {match for match in others if match.score >= LEAST_JACCARD}
        wanted += len(true_matches)
        found += len(true_matches.intersection(ranking.matches))
    print(f"similar finds {found:,} of {wanted:,} top-{TOP} matches at {LEAST_JACCARD} or more: {found / wanted:.2%}.")

    generator, excerpts = random.Random(0), {}
    for page in [page for page in queries if len(page.text.split()) >= 2 * EXCERPT_WORDS][:EXCERPTS]:
        words = page.text.split()
        start = generator.randrange(len(words) - EXCERPT_WORDS + 1)
        excerpts[page.id] = " ".join(words[start : start + EXCERPT_WORDS])
    traced = sum(pair.a == pair.b for pair in dedup.pairs(excerpts, against=index, measure="containment"))
    print(f"Containment traces {traced} of {len(excerpts)} excerpts of {EXCERPT_WORDS} words to their page.\n")


def speed(corpus: Path, small: dedup.Index, large: dedup.Index, queries: Sequence[dedup.Document]) -> None:
    texts = [query.text for query in queries]
    runs = {
        "reading and scoring the crawl": _timed(
            lambda text: list(dedup.similar([text], against=corpus)), texts[:FULL_SCANS]
        ),
        "the crawl's index": _timed(small.similar, texts),
        f"an index {LARGER} times the size": _timed(large.similar, texts),
    }
    rows = [
        [
            name,
            f"{1000 * statistics.median(times):,.1f}",
            f"{1000 * statistics.quantiles(times, n=100)[-1]:,.0f}" if len(times) >= 100 else "",
            f"{statistics.median(next(iter(runs.values()))) / statistics.median(times):,.0f}×",
        ]
        for name, times in runs.items()
    ]
    print(markdown_table(["one query", "median ms", "99th percentile ms", "speed"], rows), end="\n\n")


def daily(corpus: Path, scratch: Path) -> None:
    lines, kept = corpus.read_bytes().splitlines(keepends=True), []
    size = -(-len(lines) // DAYS)
    (scratch / "daily.db").unlink(missing_ok=True)
    with dedup.Index(scratch / "daily.db") as index:
        for day in range(DAYS):
            (scratch / "today.jsonl").write_bytes(b"".join(lines[day * size : (day + 1) * size]))
            kept += dedup.clean(scratch / "today.jsonl", against=index, update=True).kept
    verdict = "exactly what" if kept == dedup.clean(corpus).kept else "NOT what"
    print(f"{DAYS} daily batches keep {len(kept):,} documents, {verdict} one run keeps.\n")


def _timed(query: Callable[[str], object], texts: Iterable[str]) -> list[float]:
    query("one untimed query loads the kernels that the others need " * 9)
    times = []
    for text in texts:
        start = time.perf_counter()
        query(text)
        times.append(time.perf_counter() - start)
    return times


def _index_of(corpus: Path, scratch: Path) -> dedup.Index:
    """Kept between runs, and opened afresh so that nothing is cached in the process."""
    path = scratch / f"{corpus.stem}.db"
    with dedup.Index(path) as index:
        index.add(corpus)
    return dedup.Index(path)


def main() -> None:
    parser = benchmark_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--peer", choices=PEERS, default="rensa", help="default: rensa, the fastest")
    parser.add_argument("--queries", type=positive, default=500, help="pages drawn as queries; default: 500")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    scratch = options.scratch
    corpus = plain_corpus(options.corpus, scratch)
    queries = random.Random(options.seed).sample(list(dedup.read(corpus)), options.queries)
    if "build" in options.parts:
        build(corpus, options.peer, options.rounds, scratch)
    if "search" in options.parts:
        with _index_of(corpus, scratch) as index:
            search(corpus, index, queries)
    if "speed" in options.parts:
        with _index_of(corpus, scratch) as small, _index_of(multiplied(corpus, LARGER, scratch), scratch) as large:
            speed(corpus, small, large, queries)
    if "daily" in options.parts:
        daily(corpus, scratch)
    print(hardware_line())


if __name__ == "__main__":
    main()
