"""Time `clean` on folders of shards: this checkout against an older one, and on gzip against the peers too.

The inputs are built once, and are kept in the scratch folder.

Example: git worktree add build/older 89736e3 && python -m benchmarks.shards --older build/older --rounds 1
"""

import gzip
import io
import shutil
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet

from benchmarks.corpus import as_table, first_documents, multiplied, plain_corpus
from benchmarks.measure import Command, dedup_command, measure_rounds, warm_up
from benchmarks.options import benchmark_parser, positive
from benchmarks.peers import PEERS, peer_command
from benchmarks.table import hardware_line, ratio_table
from dedup.formats.compression import zstd

WARM_UP_DOCUMENTS = 3000
# Commands run from this checkout's root, where `-m dedup` would find this checkout whatever PYTHONPATH says.
RUN_FROM = "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); runpy.run_module('dedup', run_name='__main__')"


def as_parquet(lines: bytes) -> bytes:
    pyarrow.parquet.write_table(as_table(lines), packed := io.BytesIO())
    return packed.getvalue()


class Kind(NamedTuple):
    """A way to store a corpus. Every codec has its library's usual level, and Parquet has Snappy."""

    suffix: str
    pack: Callable[[bytes], bytes]
    shards: int
    is_multiplied: bool = True


KINDS = {
    "gzip": Kind(".jsonl.gz", lambda lines: gzip.compress(lines, 6, mtime=0), 16),
    "zstd": Kind(".jsonl.zst", zstd.compress, 16),
    "parquet": Kind(".parquet", as_parquet, 16),
    "small-parquet": Kind(".parquet", as_parquet, 3000, is_multiplied=False),
}


def sharded(corpus: Path, name: str, shards: int, scratch: Path) -> Path:
    """A folder in which each shard has as many consecutive documents as the others."""
    folder = scratch / f"{corpus.stem}-{name}"
    if folder.exists():
        return folder
    (partial := folder.with_suffix(".partial")).mkdir(exist_ok=True)
    with corpus.open("rb") as lines:
        total = sum(1 for _ in lines)
        lines.seek(0)
        for shard in range(shards):
            count = total * (shard + 1) // shards - total * shard // shards
            (partial / f"{shard:04}{KINDS[name].suffix}").write_bytes(KINDS[name].pack(b"".join(islice(lines, count))))
    return partial.rename(folder)


def cleaned(name: str, scratch: Path) -> Path:
    return scratch / "cleaned-shards" / name


def commands_for(folder: Path, older: Path | None, peers: Sequence[str], scratch: Path) -> dict[str, Command]:
    def arguments(name: str) -> list[str | Path]:
        return ["clean", folder, "-o", cleaned(name, scratch), "--quiet"]

    commands = {"dedup": dedup_command(*arguments("dedup"))}
    if older:
        commands["older"] = [sys.executable, "-c", RUN_FROM, older.resolve(), *arguments("older")]
    return commands | {peer: peer_command(peer, folder, cleaned(peer, scratch)) for peer in peers}


def table_of(name: str, whole: Path, small: Path, older: Path | None, peers: Sequence[str], rounds: int) -> str:
    """Time the commands on the folder `whole`, after a warm-up on `small`."""
    scratch = whole.parent
    outputs = cleaned("dedup", scratch).parent
    shutil.rmtree(outputs, ignore_errors=True)
    warm_up(commands_for(small, older, peers, scratch))
    size = sum(len(shard.read_bytes()) for shard in whole.iterdir())  # which puts them in the page cache
    results = measure_rounds(commands_for(whole, older, peers, scratch), rounds, [outputs])
    written = {who: sum(shard.stat().st_size for shard in cleaned(who, scratch).iterdir()) for who in results}
    shutil.rmtree(outputs)
    processor = {who: round(1000 * result.processor_seconds) for who, result in results.items()}
    title = f"{name}: {KINDS[name].shards:,} shards, {size / 1e6:,.0f} MB stored."
    return f"{title}\n\n{ratio_table(results, 'dedup', {'processor ms': processor, 'bytes written': written})}"


def main() -> None:
    parser = benchmark_parser(__doc__)
    parser.add_argument("--older", type=Path, help="the root of another checkout")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS), help="default: all")
    parser.add_argument("--peers", nargs="*", choices=PEERS[:3], default=PEERS[:3], help="default: all")
    parser.add_argument("--times", type=positive, default=4, help="copies of the corpus in 16 shards; default: 4")
    parser.add_argument("--build", action="store_true", help="only build the inputs")
    options = parser.parse_args()
    scratch = options.scratch
    corpus = plain_corpus(options.corpus, scratch)
    for name in options.only:
        source = multiplied(corpus, options.times if KINDS[name].is_multiplied else 1, scratch)
        whole = sharded(source, name, KINDS[name].shards, scratch)
        small = sharded(first_documents(corpus, WARM_UP_DOCUMENTS, scratch), name, 4, scratch)
        if not options.build:
            peers = options.peers if name == "gzip" else ()
            print(table_of(name, whole, small, options.older, peers, options.rounds), end="\n\n")
            print(f"{source.stat().st_size / 1e6:,.0f} MB as JSON Lines.", end="\n\n", flush=True)
    print(f"Rounds: {options.rounds}.", hardware_line(), *(f"{peer} {version(peer)}." for peer in options.peers))


if __name__ == "__main__":
    main()
