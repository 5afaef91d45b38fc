"""Time one job, a JSON Lines file to its cleaned copy, with dedup and its peers, and judge each result.

Example: python -m benchmarks.clean --rounds 5 --peers gaoya rensa
"""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks.corpus import first_documents, plain_corpus
from benchmarks.measure import Command, dedup_command, measure_rounds, warm_up
from benchmarks.options import benchmark_parser, positive
from benchmarks.peers import PEERS, THRESHOLD, peer_command
from benchmarks.quality import exact_pairs, judge, removed_lines
from benchmarks.table import hardware_line, ratio_table
from benchmarks.workloads import WORKLOADS, workload

WARM_UP_DOCUMENTS = 2000


def cleaned_path(name: str, scratch: Path) -> Path:
    return scratch / f"cleaned-by-{name}.jsonl"


def clean_commands(corpus: Path, peers: Sequence[str], scratch: Path) -> dict[str, Command]:
    ours = dedup_command("clean", corpus, "-o", cleaned_path("dedup", scratch), "--overwrite", "--quiet")
    return {"dedup": ours} | {peer: peer_command(peer, corpus, cleaned_path(peer, scratch)) for peer in peers}


def main() -> None:
    parser = benchmark_parser(__doc__)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS[:3], help="default: all but datatrove")
    parser.add_argument("--workload", choices=WORKLOADS, default="crawl", help="the others are drawn from its words")
    parser.add_argument("--first", type=positive, help="use only this many documents")
    options = parser.parse_args()
    scratch, peers = options.scratch, options.peers
    corpus = workload(options.workload, plain_corpus(options.corpus, scratch), scratch)
    if options.first:
        corpus = first_documents(corpus, options.first, scratch)

    # Found first, which also puts the corpus in the page cache for whoever runs first.
    pairs = exact_pairs(corpus, THRESHOLD)
    warm_up(clean_commands(first_documents(corpus, WARM_UP_DOCUMENTS, scratch), peers, scratch))
    commands = clean_commands(corpus, peers, scratch)
    results = measure_rounds(commands, options.rounds, [cleaned_path(name, scratch) for name in commands])

    judged = {name: judge(removed_lines(corpus, cleaned_path(name, scratch)), pairs) for name in results}
    columns = {
        "removed": {name: quality.removed for name, quality in judged.items()},
        "unjustified removals": {name: quality.unjustified for name, quality in judged.items()},
        "duplicates left": {name: quality.left for name, quality in judged.items()},
    }
    print(ratio_table(results, "dedup", columns), end="\n\n")
    print(f"{corpus.name}: {corpus.stat().st_size / 1e6:,.0f} MB, {len(pairs):,} pairs. Rounds: {options.rounds}.")
    print(hardware_line(), *(f"{peer} {version(peer)}." for peer in peers))


if __name__ == "__main__":
    main()
