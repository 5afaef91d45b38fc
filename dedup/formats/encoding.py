"""The encoding that a file declares in its first bytes."""

import codecs

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
UTF8 = "utf-8-sig"


def marked_encoding(head: bytes) -> str:
    """The codec that the byte-order mark names, or UTF-8. Each of them drops the mark."""
    return next((name for marks, name in _MARKS if head.startswith(marks)), UTF8)
