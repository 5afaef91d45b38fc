"""PDF, through PDFium."""

import re

import pypdfium2

from dedup.formats.limits import BadRecord, Limits

# PDFium marks most hyphens at the end of a line itself.
_BROKEN_WORD = re.compile(r"(?<!\w)(\w++)(?:[\ufffe\x02]\n?|[-\xad\u2010] ?\n(?=[^\W\d]))(?=(\w*))")
_COMPOUND = re.compile(r"(?<!\w)(\w++)-(?=(\w+))")


def pdf_text(content: bytes, limits: Limits) -> str:
    try:
        document = pypdfium2.PdfDocument(content)
    except pypdfium2.PdfiumError as error:
        if re.search("password|security", str(error), re.IGNORECASE):
            raise BadRecord("the PDF is encrypted, and needs a password") from None
        raise BadRecord("the PDF is damaged or cut short") from None
    pages, size = [], 0
    try:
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


def _rejoined(text: str) -> str:
    """A word broken at the end of a line is made whole, and keeps its hyphen if it has one elsewhere."""
    compounds = set(_COMPOUND.findall(text.lower()))

    def rejoin(found: re.Match[str]) -> str:
        first, second = found.groups()
        is_compound = (first.lower(), second.lower()) in compounds or first[-1].isdigit()
        return first + "-" * (is_compound or (first[-1].islower() and second[:1].isupper()))

    return _BROKEN_WORD.sub(rejoin, text)
