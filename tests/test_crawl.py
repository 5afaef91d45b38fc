"""Known answers on 33,892 pages of Debian's documentation."""

import shutil

import pytest

import dedup
from dedup.formats.compression import zstd


@pytest.fixture(scope="module")
def crawl(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("crawl") / "crawl.jsonl"
    window = {zstd.DecompressionParameter.window_log_max: 31}
    with zstd.open(data / "docs-crawl.jsonl.zst", options=window) as packed, path.open("wb") as unpacked:
        shutil.copyfileobj(packed, unpacked)
    yield path
    path.unlink()


@pytest.fixture(scope="module")
def exact_pairs(crawl):
    return {(a, b): score for a, b, score in dedup.pairs(crawl, method="exact")}


def test_exact_pairs(exact_pairs):
    assert len(exact_pairs) == 307_524
    assert sum(score == 1 for score in exact_pairs.values()) == 4_204


@pytest.mark.parametrize(("threshold", "removed"), [(0.8, 10_704), (0.7, 12_716)])
def test_exact_clean(crawl, threshold, removed):
    assert len(dedup.clean(crawl, threshold=threshold, method="exact").removed) == removed


def test_bands_find_nearly_every_pair_and_no_other(crawl, exact_pairs):
    found = {(a, b): score for a, b, score in dedup.pairs(crawl)}
    assert found.items() <= exact_pairs.items()
    assert len(found) >= 0.995 * len(exact_pairs)


def test_default_clean_justifies_every_removal_and_leaves_few_duplicates(crawl, exact_pairs):
    cleaned = dedup.clean(crawl)
    kept = set(cleaned.kept)
    assert len(kept) + len(cleaned.removed) == 33_892
    assert all(witness in kept and exact_pairs[witness, name] == score for name, witness, score in cleaned.removed)
    assert len({b for a, b in exact_pairs if a in kept and b in kept}) <= 10
