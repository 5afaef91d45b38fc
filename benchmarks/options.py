"""The options that all benchmarks share."""

import argparse
from pathlib import Path

from benchmarks.measure import ROOT


def scratch_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--scratch", type=_absolute, default=ROOT / "build" / "benchmarks", help="default: build/benchmarks"
    )
    return parser


def benchmark_parser(description: str | None) -> argparse.ArgumentParser:
    parser = scratch_parser(description)
    parser.add_argument("--corpus", type=_absolute, help="JSON Lines with `text`; default: the crawl in $DEDUP_DATA")
    parser.add_argument("--rounds", type=positive, default=3, help="timed runs of each command; default: 3")
    return parser


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def _absolute(text: str) -> Path:
    """Measured commands run from the repository's root, wherever the benchmark was started."""
    return Path(text).resolve()
