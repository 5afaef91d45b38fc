"""Lists the members of a tar archive, and copies the archive with some of them left out or replaced.

The documented part of tarfile does not say where a member ends, or what follows the archive's end. So this module
reads `TarFile.offset` and `TarFile.fileobj`, and tests/formats/test_archives.py checks what it assumes of them.
"""

import copy
import io
import shutil
import tarfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Any, Self

from dedup.core.errors import describe
from dedup.formats.archives.members import Changes, Member, member_name
from dedup.formats.files import InputFile, UpToDamage, copy_next
from dedup.formats.limits import BadRecord, Limits
from dedup.formats.signatures import ZIP_ERRORS
from dedup.formats.source import ReadOptions

MEMBER_ERRORS = (*ZIP_ERRORS, tarfile.TarError)
_LONGEST_TAR_HEADER = 1 << 20


class _CheckedEntry(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        entry = super().frombuf(buf, encoding, errors)
        if entry.type in (b"L", b"K", b"x", b"g") and entry.size > _LONGEST_TAR_HEADER:
            raise tarfile.ReadError("a header is too long")
        return entry

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        """Read the next header, and raise an error for a damaged one, which tarfile would take for the end."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None


def _tar_entries(file: InputFile) -> Iterator[tuple[tarfile.TarFile, tarfile.TarInfo]]:
    with file.open() as opened:
        stream = UpToDamage(opened)
        try:
            with tarfile.open(fileobj=io.BufferedReader(stream, 1 << 16), mode="r|", tarinfo=_CheckedEntry) as archive:
                while entry := archive.next():
                    yield archive, entry
                rest: Any = archive.fileobj
                while part := rest.read(1 << 16):  # a checksum comes last
                    if part.strip(b"\0"):
                        raise tarfile.ReadError("more follows its end")
        except MEMBER_ERRORS as error:
            cause = stream.damage or f"the archive is damaged or cut short ({describe(error)})"
            raise BadRecord(f"{cause}; the rest could not be read") from None
        if stream.damage:
            raise BadRecord(stream.damage)


def tar_members(file: InputFile, options: ReadOptions) -> Iterator[Member]:
    """Yield the files in the order in which they are stored, because a compressed stream cannot go back."""
    for archive, entry in _tar_entries(file):
        if entry.isfile():
            yield Member(entry.offset, member_name(entry.name), entry.size, partial(archive.extractfile, entry))


def rewrite_tar(file: InputFile, changes: Changes, output: IO[bytes], limits: Limits) -> None:
    """Copy an archive byte for byte, apart from the changed members and the hard links to removed ones."""
    with file.open() as opened:
        original, position, gone = io.BufferedReader(UpToDamage(opened)), 0, set()
        with suppress(BadRecord):  # it was reported when the archive was read
            for archive, entry in _tar_entries(file):
                if entry.offset not in changes and not (entry.islnk() and entry.linkname in gone):
                    continue
                copy_next(original, output, entry.offset - position)
                copy_next(original, None, archive.offset - entry.offset)
                position = archive.offset
                if replacement := changes.get(entry.offset):
                    fresh = copy.copy(entry)
                    fresh.name, fresh.size = entry.name + replacement.added_suffix, replacement.file.size
                    fresh.pax_headers, fresh.type = {}, tarfile.REGTYPE
                    output.write(fresh.tobuf())
                    replacement.file.copy_to(output)
                    output.write(bytes(-fresh.size % tarfile.BLOCKSIZE))
                else:
                    gone.add(entry.name)
        shutil.copyfileobj(original, output)
