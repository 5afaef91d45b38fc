"""What --ignore-common changes on the documentation crawl.

Pages with one file name in two packages are mostly versions of one page, and pages with different names mostly are not.
That rough rule tells true matches from those that a shared menu makes.

Example: python -m benchmarks.ignore_common --shares 0.05 0.01
"""

from pathlib import Path
from posixpath import basename

import dedup
from benchmarks.corpus import plain_corpus
from benchmarks.options import benchmark_parser
from benchmarks.table import markdown_table
from dedup.monitor import Monitor, monitoring

HEADINGS = ["--ignore-common", "shingles ignored", "pairs", "removed", "for a page of the same name", "of another name"]


def row_for(corpus: Path, share: float | None) -> list[str]:
    with monitoring(watcher := Monitor()):
        pairs = sum(1 for _ in dedup.pairs(corpus, ignore_common=share))
    removed = dedup.clean(corpus, ignore_common=share).removed
    same = sum(basename(removal.id) == basename(removal.duplicate_of) for removal in removed)
    counts = [watcher.counts["ignored"], pairs, len(removed), same, len(removed) - same]
    return [str(share or "off"), *(f"{count:,}" for count in counts)]


def main() -> None:
    parser = benchmark_parser(__doc__)
    parser.add_argument("--shares", type=float, nargs="+", default=[0.2, 0.05, 0.01], help="default: 0.2 0.05 0.01")
    options = parser.parse_args()
    corpus = plain_corpus(options.corpus, options.scratch)
    print(markdown_table(HEADINGS, [row_for(corpus, share) for share in [None, *options.shares]]))


if __name__ == "__main__":
    main()
