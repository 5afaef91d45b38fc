import gzip
import struct

import pytest

import dedup
from dedup.formats.compression import zstd
from tests.samples import corpus, jsonl, random_text

DOCUMENTS = corpus(size=30)
CONTENT = jsonl(DOCUMENTS)
BOTH = pytest.mark.parametrize(("codec", "suffix"), [(gzip, ".gz"), (zstd, ".zst")], ids=["gzip", "zstd"])


def texts_of(documents):
    return {name: text for name, text, _ in documents}


@BOTH
def test_several_members_or_frames_split_inside_a_record(read, codec, suffix):
    parts = CONTENT[:1001], b"", CONTENT[1001:]
    documents, warnings = read(b"".join(map(codec.compress, parts)), "in.jsonl" + suffix)
    assert (texts_of(documents), warnings) == (DOCUMENTS, [])


@BOTH
@pytest.mark.parametrize("name", ["in.jsonl", "download", "in.json.gz"])
def test_content_decides_and_not_the_name(read, codec, suffix, name):
    assert texts_of(read(codec.compress(CONTENT), name)[0]) == DOCUMENTS


def test_zstd_with_a_long_window_after_a_skippable_frame(read):
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    packed = struct.pack("<II", 0x184D2A50, 4) + b"skip" + compressor.compress(CONTENT) + compressor.flush()
    assert texts_of(read(packed, "in.jsonl.zst")[0]) == DOCUMENTS


@BOTH
@pytest.mark.parametrize("missing", [1, 30_000])
def test_a_cut_is_named_and_what_precedes_it_is_read(run, tmp_path, codec, suffix, missing):
    records = {"a": "red kite", "b": "red kite"} | {str(seed): random_text(seed) for seed in range(600)}
    path = tmp_path / f"in.jsonl{suffix}"
    path.write_bytes(codec.compress(jsonl(records))[:-missing])
    result = run("pairs", path, "--format", "jsonl")
    assert (result.status, len(result.rows())) == (3, 1)
    assert result.stderr.count(f"unreadable: {path}:") == 1
    assert "cut short" in result.stderr


@BOTH
def test_a_cut_in_the_header_is_named(read, codec, suffix):
    documents, [warning] = read(codec.compress(CONTENT)[:6], "in.jsonl" + suffix)
    assert documents == []
    assert "cut short" in warning


def test_a_small_cut_stream_without_a_telling_name_keeps_its_records(read):
    documents, [warning] = read(gzip.compress(jsonl({"a": "x", "b": "y"}))[:-4], "download")
    assert texts_of(documents) == {"a": "x", "b": "y"}
    assert "cut short" in warning


def test_a_wrong_checksum_is_named(read):
    packed = bytearray(gzip.compress(CONTENT))
    packed[-6] ^= 1
    [warning] = read(packed, "in.jsonl.gz")[1]
    assert "damaged" in warning


@BOTH
def test_output_is_compressed_as_its_name_says(tmp_path, codec, suffix):
    (tmp_path / "in.jsonl").write_bytes(CONTENT)
    output = tmp_path / f"out.jsonl{suffix}"
    cleaned = dedup.clean(tmp_path / "in.jsonl", output=output)
    assert codec.decompress(output.read_bytes()) == jsonl({name: DOCUMENTS[name] for name in cleaned.kept})
