"""Rich Text Format, through striprtf."""

import re

from striprtf.striprtf import remove_pict_groups, rtf_to_text

from dedup.formats.encoding import codec_named
from dedup.formats.limits import BadRecord

_CODE_PAGE = re.compile(rb"\\ansicpg(\d+)")
_ESCAPED = re.compile(r"\\[\\{}]")
# striprtf would drop footnotes, and print the address of each link.
_FOOTNOTE = re.compile(r"(?:\\\*\s*)?\\footnote\b")
_LINK = re.compile(r'HYPERLINK(?=\s+["\\])')


def rtf_text(content: bytes) -> str:
    named = _CODE_PAGE.search(content[:4096])
    encoding = (named and codec_named(f"cp{named.group(1).decode()}")) or "cp1252"
    source = remove_pict_groups(content.decode("latin-1"))  # type: ignore[no-untyped-call]
    bare = _ESCAPED.sub("", source)
    if "{\\rtf" not in bare[:4096] or bare.count("{") != bare.count("}"):
        raise BadRecord("the RTF is damaged or cut short")
    source = source[source.index("{") :].encode("latin-1").decode(encoding, "replace")
    source = _LINK.sub("LINK", _FOOTNOTE.sub(r"\\par", source))
    text: str = rtf_to_text(source, encoding, "replace")  # type: ignore[no-untyped-call]
    # Characters beyond 16 bits are written as two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
