"""Compressed streams: recognised by content when read, chosen by extension when written."""

import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any, NamedTuple

from dedup.errors import describe

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["BZIP2", "GZIP", "STREAM_ERRORS", "Compression", "by_content", "by_name", "describe_damage", "zstd"]

STREAM_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError)
_ZSTD_LONGEST_WINDOW = 31
_STEP = 1 << 16


class Compression(NamedTuple):
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    reader: Callable[[IO[bytes]], io.BufferedIOBase]
    writer: Callable[[IO[bytes], int], Any]  # takes the number of threads; closing it leaves the stream open


def _zstd_writer(stream: IO[bytes], threads: int) -> Any:
    parameter = zstd.CompressionParameter
    # With one or more workers the bytes are the same for any count; with none they differ.
    workers = min(threads, parameter.nb_workers.bounds()[1])
    return zstd.ZstdFile(stream, "wb", options={parameter.nb_workers: workers, parameter.checksum_flag: 1})


class _Joined(io.RawIOBase):
    """Streams that follow one another. Python's bz2 and lzma files end silently at a later one that is damaged."""

    def __init__(self, stream: IO[bytes], decompressor: Callable[[], Any]) -> None:
        self._stream, self._new, self._current = stream, decompressor, decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            packed = b""
            if self._current.eof:
                packed = self._current.unused_data or b""
                while not (packed := packed.lstrip(b"\0")):  # padding
                    if not (packed := self._stream.read(_STEP)):
                        return 0
                self._current = self._new()
            elif self._current.needs_input and not (packed := self._stream.read(_STEP)):
                raise EOFError
            try:
                data = self._current.decompress(packed, min(len(buffer), 4 * _STEP))
            except RuntimeError as error:  # lz4's
                raise OSError(str(error)) from error
        buffer[: len(data)] = data
        return len(data)


def _lz4() -> Any:
    return import_module("lz4.frame")


GZIP = Compression(
    (".gz", ".gzip", ".tgz"),
    (b"\x1f\x8b",),
    lambda stream: gzip.GzipFile(fileobj=stream, mode="rb"),
    lambda stream, _: gzip.GzipFile("", "wb", 6, stream, mtime=0),
)
BZIP2 = Compression(
    (".bz2", ".tbz2"),
    # "BZh" alone could begin a text, so the mark of the first block, or of the end, belongs to the signature.
    tuple(b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")),
    lambda stream: io.BufferedReader(_Joined(stream, bz2.BZ2Decompressor)),
    lambda stream, _: bz2.BZ2File(stream, "wb"),
)
COMPRESSIONS = (
    GZIP,
    Compression(
        (".zst", ".zstd"),
        # pzstd and seekable files can begin with a skippable frame.
        (b"\x28\xb5\x2f\xfd", *(bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60))),
        lambda stream: zstd.ZstdFile(
            stream, options={zstd.DecompressionParameter.window_log_max: _ZSTD_LONGEST_WINDOW}
        ),
        _zstd_writer,
    ),
    BZIP2,
    Compression(
        (".xz", ".txz"),
        (b"\xfd7zXZ\0",),
        lambda stream: io.BufferedReader(_Joined(stream, lzma.LZMADecompressor)),
        lambda stream, _: lzma.LZMAFile(stream, "wb"),  # noqa: SIM115
    ),
    Compression(
        (".lz4",),
        (b"\x04\x22\x4d\x18",),
        lambda stream: io.BufferedReader(_Joined(stream, _lz4().LZ4FrameDecompressor)),
        lambda stream, _: _lz4().LZ4FrameFile(stream, "wb", content_checksum=True),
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
