"""Follows the manual's steps for adding a format, with the code that it shows."""

import gzip
import re
import sys
from pathlib import Path
from types import ModuleType

from dedup.formats import registry
from tests.formats.makers import zipped
from tests.formats.test_archives import members

PAGE = Path(__file__).parents[2] / "docs" / "development" / "adding-a-format.md"
SAYINGS, KEPT = b"A red kite\n%\na red kite!\r\n%\r\nUp 5%\n", b"A red kite\n%\nUp 5%\n"


def test_the_example_format_is_read_and_written_back(monkeypatch, read, clean):
    reader, row = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    exec(reader, vars(module := ModuleType("dedup.formats.fortunes")))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(registry.FORMATS, "fortune", eval(row, vars(registry)))
    monkeypatch.setitem(registry.BY_SUFFIX, ".fortune", "fortune")

    documents, _ = read(SAYINGS, "in.fortune")
    assert [document.text.strip() for document in documents] == ["A red kite", "a red kite!", "Up 5%"]
    assert clean(SAYINGS, "in.fortune") == KEPT
    assert gzip.decompress(clean(gzip.compress(SAYINGS), "in.fortune.gz")) == KEPT
    assert members(clean(zipped({"a.fortune": SAYINGS}), "in.zip")) == {"a.fortune": KEPT}
