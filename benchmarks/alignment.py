"""Time `dedup.align` on PAN's pairs against NLTK, and `dedup check` on a book against a book as both grow.

Example: python -m benchmarks.alignment pairs books --rounds 1
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks import pan
from benchmarks.measure import Command, dedup_command, measure_rounds, warm_up
from benchmarks.options import positive
from benchmarks.table import hardware_line, markdown_table, ratio_table

BOOK_WORDS = (125_000, 250_000, 500_000, 1_000_000)
WARM_UP_PAIRS, WARM_UP_WORDS = 50, 5000
BASELINE = "NLTK"


def pair_commands(pairs: Sequence[pan.Pair], listing: Path) -> dict[str, Command]:
    listing.write_text("".join(f"{pair.document}\t{pair.source}\n" for pair in pairs))
    jobs = {BASELINE: "nltk", "NLTK, each distinct word stemmed once": "nltk-remembering", "dedup.align": "align"}
    return {name: [sys.executable, "-m", "benchmarks.peers.on_pairs", job, listing] for name, job in jobs.items()}


def pairs_table(pairs: Sequence[pan.Pair], scratch: Path, rounds: int) -> str:
    warm_up(pair_commands(pairs[-WARM_UP_PAIRS:], scratch / "pairs.tsv"))
    return ratio_table(measure_rounds(pair_commands(pairs, scratch / "pairs.tsv"), rounds), BASELINE)


def bound(paths: Iterable[Path], words: int, book: Path) -> Path:
    """The first so many words of the distinct texts, one after another."""
    text = "\n\n".join(map(pan.text_of, dict.fromkeys(paths)))
    book.write_bytes(text.removesuffix(text.split(maxsplit=words)[words]).encode())
    return book


def book_commands(pairs: Sequence[pan.Pair], words: int, scratch: Path) -> dict[str, Command]:
    copying = [pair for pair in pairs if pair.cases]
    book = bound((pair.document for pair in copying), words, scratch / f"book-{words}.txt")
    sources = bound((pair.source for pair in copying), words, scratch / f"sources-{words}.txt")
    (edited := scratch / f"edited-{words}.txt").write_bytes(book.read_bytes().replace(b" the ", b" "))
    return {
        f"{name}, {words:,} words": dedup_command("check", book, "--against", other, "--quiet")
        for name, other in (("its sources", sources), ("an edited copy", edited))
    }


def books_table(pairs: Sequence[pan.Pair], scratch: Path, rounds: int) -> str:
    warm_up(book_commands(pairs, WARM_UP_WORDS, scratch))
    commands = {name: one for words in BOOK_WORDS for name, one in book_commands(pairs, words, scratch).items()}
    results = sorted(measure_rounds(commands, rounds).items(), key=lambda named: named[0].partition(",")[0])
    rows = [[name, f"{result.seconds:.1f}", f"{result.peak_bytes / 1e6:,.0f}"] for name, result in results]
    return markdown_table(["a book against", "seconds", "peak MB"], rows)


def main() -> None:
    tables = {"pairs": pairs_table, "books": books_table}
    parser = pan.parser(__doc__, tables)
    parser.add_argument("--rounds", type=positive, default=3, help="timed runs of each command; default: 3")
    options = parser.parse_args()
    pairs = pan.read_pairs(pan.unpacked(options.scratch))
    for part in options.parts or tables:
        print(tables[part](pairs, options.scratch, options.rounds), end="\n\n", flush=True)
    print(hardware_line())


if __name__ == "__main__":
    main()
