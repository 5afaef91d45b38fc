"""Documents that are zip archives of XML. Their size and depth are limited, and entities are refused."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from xml.parsers import expat

from dedup.errors import describe
from dedup.formats.limits import BadRecord, Limits, too_deep
from dedup.formats.signatures import OLE

ZIP_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
)
Attributes = dict[str, str]


class Package:
    def __init__(self, archive: zipfile.ZipFile, limits: Limits) -> None:
        self._archive, self.limits, self._room = archive, limits, limits.size
        self.names = set(archive.namelist())

    def read(self, name: str) -> bytes:
        if name not in self.names:
            raise BadRecord(f"the file is damaged: its part {name} is missing")
        size = self._archive.getinfo(name).file_size
        self._room -= size
        if self._room < 0:
            raise self.limits.too_large()
        with self._archive.open(name) as part:
            return part.read(size + 1)

    def walk(
        self,
        name: str,
        start: Callable[[str, Attributes], object],
        end: Callable[[str], object] = lambda tag: None,
        text: Callable[[str], object] | None = None,
    ) -> None:
        """Tags and attributes come without their prefixes."""
        depth = 0

        def on_start(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            if depth > self.limits.markup_depth:
                raise too_deep("XML", self.limits.markup_depth)
            start(tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()})

        def on_end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag.rpartition(":")[2])

        def on_entity(*_: object) -> None:
            raise BadRecord(f"{name} declares XML entities, which are not expanded")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = on_start, on_end, text
        parser.EntityDeclHandler = on_entity
        try:
            parser.Parse(self.read(name), True)
        except expat.ExpatError as error:
            raise BadRecord(f"the file is damaged: {name} is not valid XML ({error})") from None

    def elements(self, name: str, wanted: str) -> list[Attributes]:
        found: list[Attributes] = []
        if name in self.names:
            self.walk(name, lambda tag, attributes: found.append(attributes) if tag == wanted else None)
        return found


@contextmanager
def open_package(content: bytes, limits: Limits) -> Iterator[Package]:
    if content.startswith(OLE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise BadRecord("the document is encrypted, and needs a password")
        raise BadRecord("this is an Office file from before 2007; save it as DOCX or PDF")
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            yield Package(archive, limits)
    except ZIP_ERRORS as error:
        raise BadRecord(f"the file is damaged or cut short ({describe(error)})") from None
