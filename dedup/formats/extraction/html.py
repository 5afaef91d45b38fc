"""Web pages: the main content, or all visible text."""

import re
from typing import Any

from resiliparse.extract.html2text import extract_plain_text
from resiliparse.parse.html import HTMLTree

from dedup.formats.encoding import decode
from dedup.formats.limits import Limits, too_deep

_DECLARATION = re.compile(rb"""<(?:meta\b[^>]*?charset|\?xml\b[^>]*?encoding)\s*=\s*["']?\s*([\w.:-]+)""", re.I)
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
# XHTML may close these at once. To an HTML parser the rest of the page would then be their content.
_SELF_CLOSED = re.compile(r"<(title|script|style|textarea|iframe)\b[^<>]*/>")
_WINDOW = 2048


def decode_page(content: bytes, chosen: str | None, served_as: str | None) -> str:
    found = None if served_as else _DECLARATION.search(_COMMENT.sub(b"", content[:4096]))
    return decode(content, chosen, found.group(1).decode() if found else served_as)[0]


def page_text(page: str, all_text: bool, limits: Limits) -> str:
    if page.startswith("<?xml"):
        page = _SELF_CLOSED.sub(r"<\1></\1>", page)
    try:
        tree = HTMLTree.parse(page)
    except UnicodeError:  # a lone surrogate
        tree = HTMLTree.parse(page.encode("utf-8", "replace").decode())
    if _may_be_deeper(page, limits.markup_depth):
        _check_depth(tree, limits.markup_depth)
    main = "" if all_text else extract_plain_text(tree, main_content=True, list_bullets=False, alt_texts=False)
    return main if main.strip() else extract_plain_text(tree, list_bullets=False, alt_texts=False)


def _may_be_deeper(page: str, deepest: int) -> bool:
    """Counting tags costs next to nothing, and spares nearly every page a walk over its tree."""
    if page.count("<") <= deepest - 3:  # the parser adds html and body
        return False
    still_open = 3
    for start in range(0, len(page), _WINDOW):
        closing = page.count("</", start, start + _WINDOW + 1)
        still_open += page.count("<", start, start + _WINDOW) - closing
        if still_open > deepest:
            return True
        still_open = max(3, still_open - closing)
    return False


def _check_depth(tree: Any, deepest: int) -> None:
    level = [tree.document]
    for _ in range(deepest + 1):
        if not (level := [child for node in level for child in node.child_element_nodes]):
            return
    raise too_deep("HTML", deepest)
