"""Lists the members of a zip archive, and copies the archive with some of them left out or replaced."""

import io
import re
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import IO, Any

from dedup.core.errors import describe
from dedup.formats.archives.members import Changes, Member, Replacement, member_name
from dedup.formats.archives.zip_records import Entry, data_offset, directory_of, read_directory
from dedup.formats.compression import BZIP2
from dedup.formats.encoding import UTF8, detected_encoding, is_wide
from dedup.formats.files import InputFile, SequentialWriter, copy_next, temporary_file_errors
from dedup.formats.limits import BadRecord, Limits
from dedup.formats.signatures import ZIP_ERRORS
from dedup.formats.source import ReadOptions

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800  # flags of an entry
_UNICODE_PATH = 0x7075  # Info-ZIP's extra field, which WinRAR and 7-Zip write too
_WESTERN = "cp850"  # it has the letters of the standard's cp437, and the other Western accents
# Windows writes a text in one code page, and the name of a zipped file in that of its console.
_CONSOLE_PAGES = {"cp1250": "cp852", "cp1251": "cp866", "cp1252": _WESTERN, "cp1253": "cp737", "cp1254": "cp857"}
_CONSOLE_PAGES |= {"cp1255": "cp862", "cp1256": "cp720", "cp1257": "cp775"}


def zip_members(file: InputFile, options: ReadOptions) -> Iterator[Member]:
    """Yield the files in the order of their names, as those of a folder are read."""
    with file.unpacked(options.limits).open_raw() as raw:
        try:
            archive = zipfile.ZipFile(raw)
            entries, _ = read_directory(raw, archive)
        except ZIP_ERRORS as error:
            raise BadRecord(f"the archive is damaged or cut short ({describe(error)})") from None
        named = zip(_decoded_names(entries, options.encoding), archive.infolist(), strict=True)
        for name, info in sorted(named, key=itemgetter(0)):
            is_link = info.external_attr >> 28 == 0o12
            if not (is_link or (name.endswith("/") and not info.file_size)):
                yield Member(info.header_offset, member_name(name), info.file_size, partial(_open, raw, archive, info))


def rewrite_zip(file: InputFile, changes: Changes, output: IO[bytes], limits: Limits) -> None:
    """Copy the members still compressed, so that even an encrypted or damaged one stays as it was."""
    output, written = SequentialWriter.over(output), list[Entry]()
    with file.unpacked(limits).open_raw() as raw, zipfile.ZipFile(raw) as archive:
        entries, directory_start = read_directory(raw, archive)
        entries.sort(key=lambda entry: entry.offset)
        for entry, end in zip(entries, [*(later.offset for later in entries[1:]), directory_start], strict=True):
            moved = replace(entry, offset=output.tell())
            if entry.offset not in changes:
                raw.seek(max(0, entry.offset))
                copy_next(raw, output, end - entry.offset)
                written.append(moved)
            elif replacement := changes[entry.offset]:
                written.append(_write_replacement(moved, replacement, output))
        output.write(directory_of(written, output.tell(), archive.comment))


def _write_replacement(entry: Entry, replacement: Replacement, output: IO[bytes]) -> Entry:
    """Write new content under a member's name and compression method. Return its entry for the directory."""
    with temporary_file_errors():
        scratch = tempfile.TemporaryFile()  # noqa: SIM115
    with scratch:
        with temporary_file_errors(), zipfile.ZipFile(scratch, "w", entry.method) as single:
            with single.open("content", "w", force_zip64=True) as member:
                replacement.file.copy_to(member)
            [info] = single.infolist()
        entry = replace(
            entry,
            name=entry.name + replacement.added_suffix.encode(),
            flags=entry.flags & _UTF8_NAME | info.flag_bits & ~_UTF8_NAME,  # newer Pythons set it for any name
            crc=info.CRC,
            size=info.file_size,
            compressed_size=info.compress_size,
        )
        output.write(entry.local_header())
        scratch.seek(data_offset(scratch, 0))
        copy_next(scratch, output, entry.compressed_size)
    return entry


def _open(raw: IO[bytes], archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Any:
    """Open a member so that one read cannot fill the memory. zipfile limits its output only for deflate."""
    if info.flag_bits & _ENCRYPTED:
        raise BadRecord("it is encrypted, and needs a password")
    if info.compress_type == zipfile.ZIP_BZIP2:  # it has checksums of its own
        raw.seek(data_offset(raw, info.header_offset))
        return BZIP2.reader(io.BufferedReader(_SmallReads(raw, info.compress_size)))
    member = archive.open(info)
    return io.BufferedReader(_SmallReads(member, info.file_size)) if info.compress_type == zipfile.ZIP_LZMA else member


class _SmallReads(io.RawIOBase):
    """Reads the next `size` bytes of a stream, a few kilobytes at a time. So little LZMA data cannot expand to much."""

    def __init__(self, stream: Any, size: int) -> None:
        self._stream, self._left = stream, size

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(min(len(buffer), self._left, 4096))
        buffer[: len(data)] = data
        self._left -= len(data)
        return len(data)


def _decoded_names(entries: Sequence[Entry], encoding: str | None) -> list[str]:
    """Return each entry's name, with slashes. `encoding` is the one that the user has named for the texts.

    Older programs write names in a code page, and do not say in which.
    """
    names = list(map(_unicode_name, entries))
    if legacy := [name for name in names if isinstance(name, bytes)]:
        encoding = _code_page(b"\n".join(legacy), encoding)
    decoded = (name if isinstance(name, str) else name.decode(encoding or UTF8) for name in names)
    return [name.replace("\\", "/") for name in decoded]


def _unicode_name(entry: Entry) -> str | bytes:
    """Return the name if the entry has it in UTF-8, which macOS writes without saying so, and else its bytes."""
    for kind, field in () if entry.flags & _UTF8_NAME else entry.extra_fields():
        if kind == _UNICODE_PATH and field[:5] == struct.pack("<BI", 1, zlib.crc32(entry.name)):
            return field[5:].decode(UTF8, "replace")
    name = entry.name.partition(b"\0")[0]
    with suppress(UnicodeError):
        return name.decode()
    return name


def _code_page(names: bytes, chosen: str | None) -> str:
    """Return a code page that decodes all the names. Of a text's and a console's, it is the one with fewer symbols."""
    if chosen and not is_wide(chosen) and (page := _best_reading(names, chosen)):
        return page
    # In a Western name, accents are few and stand among plain letters.
    words = re.findall(r"\w*[^\0-\x7f]\w*", names.decode(_WESTERN))
    accents = sum(byte > 0x7F for byte in names)
    if not _symbols(names.decode(_WESTERN)) and 5 * accents <= 2 * sum(map(len, words)):
        return _WESTERN
    return _best_reading(names, detected_encoding(names)) or _WESTERN


def _best_reading(names: bytes, encoding: str) -> str | None:
    readings = {}
    for page in (encoding, _CONSOLE_PAGES.get(encoding, encoding)):
        with suppress(UnicodeError):
            readings[page] = names.decode(page)
    return min(readings, key=lambda page: _symbols(readings[page]), default=None)


def _symbols(text: str) -> int:
    return sum(not (character.isascii() or character.isalpha()) for character in text)
