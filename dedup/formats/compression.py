"""Reads and writes compressed streams. The content names the codec of an input, and the extension that of an output."""

import bz2
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, NamedTuple

from dedup.core.errors import describe
from dedup.formats.gzip_streams import GzipMembers, gzip_writer

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = [
    "BZIP2",
    "GZIP",
    "HIGHEST_LEVEL",
    "STREAM_ERRORS",
    "ZSTD",
    "Compression",
    "WriteOptions",
    "by_content",
    "by_name",
    "describe_damage",
    "read_zstd_dictionary",
    "zstd",
]

STREAM_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError)
_ZSTD_LONGEST_WINDOW = 31
_ZSTD_FRAME, _ZSTD_DICTIONARY, _DICTIONARY_FRAME = b"\x28\xb5\x2f\xfd", b"\x37\xa4\x30\xec", b"\x5d\x2a\x4d\x18"
_LARGEST_DICTIONARY = 1 << 26  # crawlers' have about 1 MB; this keeps a damaged length from using up the memory
_STEP = 1 << 16
HIGHEST_LEVEL = 22  # of any codec


class WriteOptions(NamedTuple):
    """How an output is compressed. Its bytes depend on the level, and never on the number of threads."""

    threads: int = 1
    level: int | None = None  # None for each codec's default


class Compression(NamedTuple):
    """A compression format: how to recognise it, and how to open a stream for reading or writing."""

    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    reader: Callable[[IO[bytes]], io.BufferedIOBase]
    open_writer: Callable[[IO[bytes], int, int], Any]  # takes the level and the number of threads
    default_level: int
    highest_level: int

    def level(self, options: WriteOptions) -> int:
        return min(options.level or self.default_level, self.highest_level)

    def writer(self, stream: IO[bytes], options: WriteOptions) -> Any:
        """Return a context manager that gives a stream to write to. Its end leaves `stream` open."""
        return self.open_writer(stream, self.level(options), options.threads)


def read_zstd_dictionary(stream: IO[bytes]) -> tuple[bytes, zstd.ZstdDict | None]:
    """Read the frame with which a .warc.zst may begin. Return it and the dictionary in it, or else read nothing."""
    start, head = stream.tell(), stream.read(8)
    if head.startswith(_DICTIONARY_FRAME) and (size := int.from_bytes(head[4:], "little")) <= _LARGEST_DICTIONARY:
        stored = content = stream.read(size)
        if stored.startswith(_ZSTD_FRAME):
            with suppress(zstd.ZstdError):  # the first frame that needs the dictionary reports the damage
                content = zstd.ZstdDecompressor().decompress(stored, _LARGEST_DICTIONARY)
        if content.startswith(_ZSTD_DICTIONARY) and len(stored) == size and len(content) >= 8:  # its mark and its id
            return head + stored, zstd.ZstdDict(content)
    stream.seek(start)
    return b"", None


def _zstd_reader(stream: IO[bytes]) -> io.BufferedIOBase:
    options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _ZSTD_LONGEST_WINDOW}
    return zstd.ZstdFile(stream, options=options, zstd_dict=read_zstd_dictionary(stream)[1])


def _zstd_writer(stream: IO[bytes], level: int, threads: int) -> Any:
    parameter = zstd.CompressionParameter
    # With one or more workers the bytes are the same for any count; with none they differ.
    workers = min(threads, parameter.nb_workers.bounds()[1])
    options: dict[int, int] = {parameter.compression_level: level, parameter.checksum_flag: 1}
    return zstd.ZstdFile(stream, "wb", options={**options, parameter.nb_workers: workers})


class _Joined(io.RawIOBase):
    """Decompresses streams that follow one another.

    Python's own bz2 and lzma files end silently at a later stream that is damaged.
    """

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
    lambda stream: io.BufferedReader(GzipMembers(stream)),
    gzip_writer,
    default_level=2,
    highest_level=9,
)
BZIP2 = Compression(
    (".bz2", ".tbz2"),
    # "BZh" alone could begin a text, so the mark of the first block, or of the end, belongs to the signature.
    tuple(b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")),
    lambda stream: io.BufferedReader(_Joined(stream, bz2.BZ2Decompressor)),
    lambda stream, level, _: bz2.BZ2File(stream, "wb", compresslevel=level),
    default_level=9,
    highest_level=9,
)
ZSTD = Compression(
    (".zst", ".zstd"),
    # pzstd, seekable files and crawls with a dictionary can begin with a skippable frame.
    (_ZSTD_FRAME, *(bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60))),
    _zstd_reader,
    _zstd_writer,
    default_level=1,
    highest_level=HIGHEST_LEVEL,
)
COMPRESSIONS = (
    GZIP,
    ZSTD,
    BZIP2,
    Compression(
        (".xz", ".txz"),
        (b"\xfd7zXZ\0",),
        lambda stream: io.BufferedReader(_Joined(stream, lzma.LZMADecompressor)),
        lambda stream, level, _: lzma.LZMAFile(stream, "wb", preset=level),  # noqa: SIM115
        default_level=6,
        highest_level=9,
    ),
    Compression(
        (".lz4",),
        (b"\x04\x22\x4d\x18",),
        lambda stream: io.BufferedReader(_Joined(stream, _lz4().LZ4FrameDecompressor)),
        lambda stream, level, _: _lz4().LZ4FrameFile(stream, "wb", compression_level=level, content_checksum=True),
        default_level=1,
        highest_level=12,
    ),
)


def by_content(head: bytes) -> Compression | None:
    """Return the compression that a file's first bytes show, or None."""
    return next((compression for compression in COMPRESSIONS if head.startswith(compression.signatures)), None)


def by_name(name: str) -> Compression | None:
    """Return the compression that a file's extension names, or None."""
    return next((compression for compression in COMPRESSIONS if name.lower().endswith(compression.suffixes)), None)


def describe_damage(error: BaseException) -> str:
    """Return the message for one of `STREAM_ERRORS`."""
    if isinstance(error, EOFError):
        return "the compressed data is cut short"
    if isinstance(error, OSError) and error.errno:
        return describe(error)
    return f"the compressed data is damaged ({error})"
