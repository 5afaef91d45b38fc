"""The PAN 2013 text alignment corpus (Potthast et al., CLEF 2013), and its measure, plagdet."""

import argparse
import math
import os
import sys
import tarfile
import zlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean
from xml.etree import ElementTree

from benchmarks.options import scratch_parser

Extent = tuple[int, int, int, int]  # start, end, source start, source end
KINDS = {"01": "no copying", "02": "verbatim", "03": "randomly edited", "04": "translated and back", "05": "summarised"}


@dataclass(frozen=True)
class Pair:
    kind: str
    document: Path
    source: Path
    cases: list[Extent]

    @property
    def is_held_out(self) -> bool:
        """Half of the sources, with all their pairs. Tune on the other half only."""
        return zlib.crc32(text_of(self.source).encode()) % 2 == 1


@dataclass(frozen=True)
class Score:
    precision: float
    recall: float
    granularity: float

    @property
    def plagdet(self) -> float:
        both = self.precision + self.recall
        return 2 * self.precision * self.recall / both / math.log2(1 + self.granularity) if both else 0.0


def parser(description: str | None, parts: Collection[str]) -> argparse.ArgumentParser:
    """For a benchmark in several parts."""

    def known(part: str) -> str:
        if part not in parts:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(parts)}")
        return part

    made = scratch_parser(description)
    made.add_argument("parts", nargs="*", type=known, help=f"any of {', '.join(parts)}; default: all")
    return made


def data_folder() -> Path:
    if not os.environ.get("DEDUP_DATA"):
        sys.exit("Set DEDUP_DATA to the folder that holds pan13-train.tar.xz and short-answers/.")
    return Path(os.environ["DEDUP_DATA"]).resolve()


def unpacked(scratch: Path) -> Path:
    if not (done := scratch / "pan13-train.unpacked").exists():
        with tarfile.open(data_folder() / "pan13-train.tar.xz") as archive:
            archive.extractall(scratch, filter="data")
        done.touch()
    return scratch / "pan13-train"


def read_pairs(corpus: Path) -> list[Pair]:
    pairs = []
    for listing in sorted(corpus.glob("0*/pairs")):
        for document, source in map(str.split, listing.read_text().splitlines()):
            labels = ElementTree.parse(listing.parent / f"{Path(document).stem}-{Path(source).stem}.xml")
            cases = [_extent(feature) for feature in labels.iterfind("feature[@name='plagiarism']")]
            pairs.append(
                Pair(KINDS[listing.parent.name[:2]], corpus / "susp" / document, corpus / "src" / source, cases)
            )
    return pairs


@cache
def text_of(path: Path) -> str:
    return path.read_bytes().decode()


def score(pairs: Iterable[tuple[Sequence[Extent], Sequence[Extent]]]) -> Score:
    """From the cases and the detections of each pair."""
    precisions, recalls, counts = [], [], []
    for cases, detections in pairs:
        precisions += [_covered(detection, _meeting(detection, cases)) for detection in detections]
        for case in cases:
            meeting = _meeting(case, detections)
            recalls.append(_covered(case, meeting))
            counts += [len(meeting)] * bool(meeting)
    return Score(fmean(precisions or [0]), fmean(recalls or [0]), fmean(counts or [1]))


def _extent(feature: ElementTree.Element) -> Extent:
    start, length, source_start, source_length = (
        int(feature.attrib[name]) for name in ("this_offset", "this_length", "source_offset", "source_length")
    )
    return start, start + length, source_start, source_start + source_length


def _meeting(one: Extent, others: Sequence[Extent]) -> list[Extent]:
    return [other for other in others if all(one[at] < other[at + 1] and other[at] < one[at + 1] for at in (0, 2))]


def _covered(one: Extent, others: Sequence[Extent]) -> float:
    """The share of its characters, on both sides together, that lie in any of the others."""
    characters = 0
    for at in (0, 2):
        reached = one[at]
        for start, end in sorted((other[at], min(other[at + 1], one[at + 1])) for other in others):
            characters += max(0, end - max(start, reached))
            reached = max(reached, end)
    return characters / (one[1] - one[0] + one[3] - one[2])
