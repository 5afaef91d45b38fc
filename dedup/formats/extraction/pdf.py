"""PDF, through PDFium."""

import re
import zlib

import pypdfium2

from dedup.formats.limits import BadRecord, Limits

# PDFium marks most hyphens at the end of a line itself.
_BROKEN_WORD = re.compile(r"(?<!\w)(\w++)(?:[\ufffe\x02]\n?|[-\xad\u2010] ?\n(?=[^\W\d]))(?=(\w*))")
_COMPOUND = re.compile(r"(?<!\w)(\w++)-(?=(\w+))")
# The streams that draw pages say nothing of themselves but their length and filter, unlike images and fonts.
_DRAWING = re.compile(
    rb"<<(?:\s*+(?:/Length\s++\d++(?:\s++\d++\s++R)?|/Filter\s*+\[?\s*+/FlateDecode\s*+\]?)){2}\s*+>>\s*+stream\r?\n"
)


def pdf_text(content: bytes, limits: Limits) -> str:
    try:
        document = pypdfium2.PdfDocument(content)
    except pypdfium2.PdfiumError as error:
        if re.search("password|security", str(error), re.IGNORECASE):
            raise BadRecord("the PDF is encrypted, and needs a password") from None
        raise BadRecord("the PDF is damaged or cut short") from None
    pages, size = [], 0
    try:
        if b"/Encrypt" not in content:
            _check_drawings(content, limits)
        for number in range(len(document)):
            page = document[number]
            pages.append(page.get_textpage().get_text_range())
            page.close()
            size += len(pages[-1])
            if size > limits.size:
                raise limits.too_large()
    except pypdfium2.PdfiumError:
        raise BadRecord(f"page {len(pages) + 1} of the PDF is damaged") from None
    finally:
        document.close()
    return _rejoined("\n".join(pages).replace("\r\n", "\n"))


def _check_drawings(content: bytes, limits: Limits) -> None:
    """PDFium reads a damaged page up to the damage, and says nothing."""
    for found in _DRAWING.finditer(content):
        packed, reader = content[found.end() : content.find(b"endstream", found.end())], zlib.decompressobj(-15)
        try:
            drawing = reader.decompress(packed[2:], limits.size + 1)
        except zlib.error:
            raise BadRecord("a page of the PDF is damaged") from None
        if len(drawing) > limits.size:
            raise limits.too_large()
        # Some programs leave out the checksum, or the last block as well.
        if reader.eof:
            is_sound = not reader.unused_data.strip() or reader.unused_data[:4] == zlib.adler32(drawing).to_bytes(4)
        else:
            is_sound = not packed.strip() or packed.rstrip().endswith(b"\0\0\xff\xff")
        if not is_sound:
            raise BadRecord("a page of the PDF is damaged")


def _rejoined(text: str) -> str:
    """A word broken at the end of a line is made whole, and keeps its hyphen if it has one elsewhere."""
    compounds = set(_COMPOUND.findall(text.lower()))

    def rejoin(found: re.Match[str]) -> str:
        first, second = found.groups()
        is_compound = (first.lower(), second.lower()) in compounds or first[-1].isdigit()
        return first + "-" * (is_compound or (first[-1].islower() and second[:1].isupper()))

    return _BROKEN_WORD.sub(rejoin, text)
