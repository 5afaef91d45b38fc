"""Short commands beside the least that their libraries allow.

Example: python -m benchmarks.startup --rounds 9
"""

import sys

import dedup
from benchmarks.corpus import plain_corpus
from benchmarks.measure import Command, dedup_command, measure_rounds, warm_up
from benchmarks.options import benchmark_parser
from benchmarks.table import hardware_line, ratio_table

EMPTY_TYPER = "import typer; typer.run(lambda: None)"


def main() -> None:
    options = benchmark_parser(__doc__).parse_args()
    corpus = plain_corpus(options.corpus, options.scratch)
    with dedup.Index(options.scratch / f"{corpus.stem}.db") as index:
        index.add(corpus)
    query = options.scratch / "query.txt"
    query.write_text(next(iter(dedup.read(corpus))).text, encoding="utf-8")
    comparisons: list[dict[str, Command]] = [
        {
            "an empty Typer program": [sys.executable, "-c", EMPTY_TYPER, "--help"],
            "dedup --help": dedup_command("--help"),
        },
        {
            "importing Numba and SQLAlchemy": [sys.executable, "-c", "import numba, sqlalchemy"],
            "dedup similar": dedup_command("similar", query, "--against", index.path),
        },
    ]
    for commands in comparisons:
        warm_up(commands)
        print(ratio_table(measure_rounds(commands, options.rounds), next(iter(commands))), end="\n\n")
    print(hardware_line())


if __name__ == "__main__":
    main()
