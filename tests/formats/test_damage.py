"""Each format is cut and corrupted. The seeds are fixed; DEDUP_DAMAGE_ROUNDS asks for more of them."""

import bz2
import gzip
import lzma
import os
import random
from pathlib import Path

import pytest

import dedup
from dedup.formats.compression import zstd
from tests.formats.makers import DOCUMENT_MAKERS, RECORD_MAKERS, RECORDS, words_in, words_of
from tests.samples import jsonl

ROUNDS = int(os.environ.get("DEDUP_DAMAGE_ROUNDS", 25))
MAKERS = RECORD_MAKERS | {
    "jsonl.gz": lambda records: gzip.compress(jsonl(records), mtime=0),
    "jsonl.zst": lambda records: zstd.compress(jsonl(records), options={zstd.CompressionParameter.checksum_flag: 1}),
    "csv.bz2": lambda records: bz2.compress(RECORD_MAKERS["csv"](records)),
    "json.xz": lambda records: lzma.compress(RECORD_MAKERS["json"](records)),
    "tar.gz": lambda records: gzip.compress(RECORD_MAKERS["tar"](records), mtime=0),
}
MAKERS |= {suffix: lambda records, make=make: make(records["a"]) for suffix, make in DOCUMENT_MAKERS.items()}
# In the other formats a changed letter is just another text.
CHECKSUMMED = {"xlsx", "zip", "docx", "odt", "epub", "parquet", "pdf", *(suffix for suffix in MAKERS if "." in suffix)}
CRAWLS = {"warc", "wet", "arc"}
ENDLESS = {"txt", "html", "csv", "tsv"}  # nothing marks their end


def cut(content, generator):
    return content[: generator.randrange(1, len(content))]


def corrupted(content, generator):
    place, length = generator.randrange(len(content)), generator.choice([1, 1, 4, 20])
    flipped = bytes([content[place] ^ 1 << generator.randrange(8)])
    new, gone = generator.choice(
        [(flipped, 1), (generator.randbytes(length), length), (bytes(length), length), (b"", length), (flipped, 0)]
    )
    return content[:place] + new + content[place + gone :]


@pytest.mark.parametrize("damage", [cut, corrupted])
@pytest.mark.parametrize("suffix", MAKERS)
def test_damage_is_named_and_nothing_is_lost(read, clean, suffix, damage):
    name, sound = f"in.{suffix}", MAKERS[suffix](RECORDS)
    expected = words_in({"a": RECORDS["a"]} if suffix in DOCUMENT_MAKERS else RECORDS)
    for seed in range(ROUNDS):
        content = damage(sound, random.Random(f"{suffix} {seed}"))
        try:
            documents, warnings = read(content, name)
            written = clean(content, name, "out.jsonl" if suffix == "xlsx" else None)
        except dedup.DedupError as error:
            assert name in str(error), seed  # noqa: PT017
            continue
        found = words_of(documents)
        assert all(warning.startswith(name) for warning in warnings), seed
        if not warnings and damage is corrupted and suffix in ("csv", "tsv"):
            # Two rows that lose the line break between them are one sound row.
            assert len(found) >= content.count(b"\n") - 2, seed
        elif not warnings and damage is corrupted and suffix in CRAWLS:
            # A changed status or media type makes a sound record of another kind, which is counted.
            source = (crawl := dedup.read(name)).sources[0]
            passed_over = sum(piece.parse().passed_over for piece in source.pieces(crawl.options))
            assert len(found) + passed_over >= len(expected), seed
        elif not warnings and damage is corrupted:
            assert found == expected if suffix in CHECKSUMMED else len(found) >= len(expected), seed
        elif not warnings and suffix not in ENDLESS:  # a cut between two records leaves a sound file
            kept = {key: RECORDS[key] for key in list(RECORDS)[: len(found)]}
            assert found == expected or found == words_in(kept), seed
            assert found == expected or content.strip() == MAKERS[suffix](kept).strip(), seed

        removed = Path("out.jsonl.removed.jsonl" if suffix == "xlsx" else f"out-{name}.removed.jsonl").read_bytes()
        if not removed and suffix != "xlsx":
            assert written == content, seed
        else:
            survivors, _ = read(written, "again.jsonl" if suffix == "xlsx" else f"again.{suffix}")
            assert len(survivors) >= len(documents) - removed.count(b"\n"), seed
