import tracemalloc

import dedup
from tests.samples import numbered_words, random_text, write_jsonl


def peak_bytes(job):
    dedup.clean(["red kite", "red kite"])  # loading the kernels is not part of the job
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_huge_document_needs_no_matrix_of_shingles_by_permutations():
    words, part = 5_000_000, numbered_words(0, 5000)
    book = " ".join(part.replace("n", f"p{number}n") for number in range(words // 5000))
    cleaned, peak = peak_bytes(lambda: dedup.clean([book, "tax form"]))
    assert cleaned.kept == ["0", "1"]
    assert peak < words * 128 * 4 / 4


def test_memory_does_not_follow_the_bytes_read(tmp_path, monkeypatch):
    monkeypatch.setattr("dedup.search.spill.IN_MEMORY", 1 << 18)
    page = random_text(0, 5000)

    def sizes(count):
        pages = ({"text": page.replace("w", f"p{number}w")} for number in range(count))
        path = write_jsonl(tmp_path / f"{count}.jsonl", pages)
        cleaned, peak = peak_bytes(lambda: dedup.clean(path, workers=1))
        assert len(cleaned.kept) == count
        return path.stat().st_size, peak

    (small, small_peak), (large, large_peak) = sizes(300), sizes(1200)
    assert large_peak - small_peak < (large - small) / 20
