"""The report of `check`: an overview, and each document beside its sources."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dedup.report.marking import Stretch, flowing, stretches, windows
from dedup.report.pages import write_page
from dedup.report.views import CheckView, DocumentView, SourceView

_LONGEST_WHOLE_SOURCE = 30_000  # characters; of a longer source, the page holds the surroundings of its passages
_MARGIN = 1000


@dataclass(frozen=True)
class _Entry:
    number: int  # its position in the input, from 1
    document: DocumentView
    sources: list[SourceView]  # largest share first
    rings: list[int]

    def stretches(self) -> list[Stretch]:
        return stretches(self.document, self.sources)

    @property
    def disguises(self) -> Counter[str]:
        return Counter(span.reason for span in self.document.disguises)

    @property
    def exclusions(self) -> list[str]:
        return list(dict.fromkeys(span.reason for span in self.document.excluded))


def write_check_report(path: str, view: CheckView) -> None:
    """Replaces whatever is at `path`, so call `pages.check_report_target` before the work starts."""
    rings = defaultdict(list)
    for number, ring in enumerate(view.rings, 1):
        for member in ring.members:
            rings[member].append(number)
    entries = [
        _Entry(position + 1, document, sorted(document.sources, key=lambda source: -source.copied), rings[position])
        for position, document in enumerate(view.documents)
    ]
    entries.sort(key=lambda entry: -entry.document.copied)
    write_page(path, "check", view=view, entries=entries, data=_script_data(entries))


def _script_data(entries: Sequence[_Entry]) -> dict[str, Any]:
    """Each source text as parts (offset, text), and for each document the text and passages of each source."""
    spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for entry in entries:
        for source in entry.sources:
            spans[source.text].extend((passage.source_start, passage.source_end) for passage in source.passages)
    numbers = {text: number for number, text in enumerate(spans)}

    def described(source: SourceView) -> dict[str, Any]:
        passages = [(p.start, p.end, p.source_start, p.source_end, p.kind) for p in source.passages]
        return {"text": numbers[source.text], "passages": passages}

    return {
        "texts": [{"length": len(text), "parts": _parts(text, spans[text])} for text in spans],
        "sources": {f"d{entry.number}": list(map(described, entry.sources)) for entry in entries},
    }


def _parts(text: str, spans: list[tuple[int, int]]) -> list[tuple[int, str]]:
    shown = [(0, len(text))] if len(text) <= _LONGEST_WHOLE_SOURCE else windows(spans, _MARGIN, len(text))
    return [(start, flowing(text[start:end])) for start, end in shown]
