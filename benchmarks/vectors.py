"""Time `pairs` on vectors with planted near-duplicates, against faiss's exact range search and its IVF index.

Example: python -m benchmarks.vectors --count 200000 --rounds 3
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

import dedup
from benchmarks.measure import Command, dedup_command, measure, measure_rounds, warm_up
from benchmarks.options import positive, scratch_parser
from benchmarks.peers.with_faiss import ivf_index, unit_vectors
from benchmarks.table import hardware_line, markdown_table

PLANTED_COSINE = 0.9501  # just inside a threshold of 0.95, where pairs are hardest to find
PLANTED_SHARE = 0.1
TOPICS = 500
WARM_UP_VECTORS = 20_000
EXACT = "faiss, exact range search"

Pairs = set[tuple[int, int]]


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def planted_vectors(count: int, dimension: int, has_topics: bool) -> tuple[np.ndarray, np.ndarray]:
    """Also the planted pairs. With topics, as in embeddings, strangers have a cosine of 0.1, or 0.5 within one."""
    generator = np.random.default_rng(1)

    def directions(number: int) -> np.ndarray:
        return unit(generator.standard_normal((number, dimension), np.float32))

    vectors = directions(count)
    if has_topics:
        topics = 0.1**0.5 * directions(1) + 0.4**0.5 * directions(TOPICS)
        vectors = unit(0.5**0.5 * vectors + topics[generator.integers(TOPICS, size=count)])
    planted = generator.choice(count, (int(count * PLANTED_SHARE), 2), replace=False)
    originals, noise = vectors[planted[:, 0]], directions(len(planted))
    noise = unit(noise - originals * (noise * originals).sum(axis=1, keepdims=True))
    vectors[planted[:, 1]] = PLANTED_COSINE * originals + math.sqrt(1 - PLANTED_COSINE**2) * noise
    return vectors, planted


def probes_for(path: Path, planted: np.ndarray, recall: float) -> int:
    """The fewest cells with which the IVF index finds this share of the planted pairs. faiss is not charged for it."""
    vectors = unit_vectors(str(path))
    index = ivf_index(vectors)
    first, second = (index.quantizer.search(vectors[side], index.nlist)[1] for side in planted.T)
    needed = ((first == second[:, :1]) | (second == first[:, :1])).argmax(axis=1) + 1
    return int(np.quantile(needed, recall, method="higher"))


def found_by_dedup(path: Path, **options: object) -> Pairs:
    return {(int(a), int(b)) for a, b, _ in dedup.pairs(np.load(path), **options)}


def faiss_command(path: Path, output: Path, *arguments: object) -> Command:
    return [sys.executable, "-m", "benchmarks.peers.with_faiss", path, output, *map(str, arguments)]


def parsed_options() -> argparse.Namespace:
    parser = scratch_parser(__doc__)
    parser.add_argument("--count", type=positive, default=200_000, help="default: 200000")
    parser.add_argument("--dimension", type=positive, default=384, help="default: 384")
    parser.add_argument("--threshold", type=float, default=0.95, help="default: 0.95")
    parser.add_argument("--no-topics", action="store_true", help="spread the vectors evenly over all directions")
    parser.add_argument("--no-exact", action="store_true", help="skip the exact search, and judge by the planted pairs")
    parser.add_argument("--rounds", type=positive, default=3, help="the exact search runs once; default: 3")
    return parser.parse_args()


def main() -> None:
    options = parsed_options()
    scratch, threshold = options.scratch, options.threshold
    scratch.mkdir(parents=True, exist_ok=True)
    path, small, by_exact, by_ivf = (scratch / f"vectors{name}.npy" for name in ("", "-small", "-exact", "-ivf"))
    vectors, planted = planted_vectors(options.count, options.dimension, not options.no_topics)
    np.save(path, vectors)
    np.save(small, vectors[:WARM_UP_VECTORS])
    del vectors

    methods = {"dedup": None, "dedup --method kmeans": "kmeans"}
    found = {name: found_by_dedup(path, threshold=threshold, method=method) for name, method in methods.items()}
    true: Pairs = set(map(tuple, np.sort(planted).tolist()))
    probes = probes_for(path, planted, len(found["dedup"] & true) / len(true))
    ivf = f"faiss IVF, {probes} of {math.isqrt(options.count)} cells"

    def commands(vectors: Path) -> dict[str, Command]:
        pairs = ("pairs", vectors, "-t", str(threshold), "--format", "jsonl", "--quiet")
        own = {name: dedup_command(*pairs, *name.split()[1:]) for name in methods}
        return own | {ivf: faiss_command(vectors, by_ivf, threshold, probes)}

    warm_up(commands(small))
    results = measure_rounds(commands(path), options.rounds)
    found[ivf] = set(map(tuple, np.load(by_ivf).tolist()))
    if not options.no_exact:
        results[EXACT] = measure(faiss_command(path, by_exact, threshold))
        true = found[EXACT] = set(map(tuple, np.load(by_exact).tolist()))
    rows = [
        [
            name,
            f"{result.seconds:.2f}",
            f"{result.seconds / results['dedup'].seconds:.2f}×",
            f"{result.peak_bytes / 1e6:,.0f}",
            f"{len(found[name] & true) / len(true):.4f}",
            f"{len(found[name] - true):,}",
        ]
        for name, result in results.items()
    ]
    print(markdown_table(["", "seconds", "time against dedup", "peak MB", "recall", "other pairs"], rows), end="\n\n")
    size = f"{options.count:,} vectors of {options.dimension} dimensions, {path.stat().st_size / 1e6:,.0f} MB"
    print(f"{size}; {len(true):,} pairs at cosine {threshold}. Rounds: {options.rounds}.\n{hardware_line()}")


if __name__ == "__main__":
    main()
