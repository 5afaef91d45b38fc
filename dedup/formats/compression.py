"""Compressed streams: recognised by content when read, chosen by extension when written."""

import gzip
import io
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

from dedup.errors import describe

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["COMPRESSIONS", "STREAM_ERRORS", "Compression", "by_content", "by_name", "describe_damage", "zstd"]

STREAM_ERRORS = (OSError, EOFError, zlib.error, zstd.ZstdError)
_ZSTD_LONGEST_WINDOW = 31


@dataclass(frozen=True)
class Compression:
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    reader: Callable[[IO[bytes]], io.BufferedIOBase]
    writer: Callable[[IO[bytes], int], Any]  # takes the number of threads; closing it leaves the stream open


def _zstd_writer(stream: IO[bytes], threads: int) -> Any:
    parameter = zstd.CompressionParameter
    # With one or more workers the bytes are the same for any count; with none they differ.
    workers = min(threads, parameter.nb_workers.bounds()[1])
    return zstd.ZstdFile(stream, "wb", options={parameter.nb_workers: workers, parameter.checksum_flag: 1})


COMPRESSIONS = (
    Compression(
        (".gz", ".gzip"),
        (b"\x1f\x8b",),
        lambda stream: gzip.GzipFile(fileobj=stream, mode="rb"),
        lambda stream, _: gzip.GzipFile("", "wb", 6, stream, mtime=0),
    ),
    Compression(
        (".zst", ".zstd"),
        # pzstd and seekable files can begin with a skippable frame.
        (b"\x28\xb5\x2f\xfd", *(bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60))),
        lambda stream: zstd.ZstdFile(
            stream, options={zstd.DecompressionParameter.window_log_max: _ZSTD_LONGEST_WINDOW}
        ),
        _zstd_writer,
    ),
)


def by_content(head: bytes) -> Compression | None:
    return next((compression for compression in COMPRESSIONS if head.startswith(compression.signatures)), None)


def by_name(name: str) -> Compression | None:
    return next((compression for compression in COMPRESSIONS if name.lower().endswith(compression.suffixes)), None)


def describe_damage(error: BaseException) -> str:
    if isinstance(error, EOFError):
        return "the compressed data is cut short"
    if isinstance(error, OSError) and error.errno:
        return describe(error)
    return f"the compressed data is damaged ({error})"
