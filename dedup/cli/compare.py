<<<<<<< HEAD
import re
=======
import os
>>>>>>> 4315920 (Name damaged PDF pages and JSON, and fix remote stamps and pruning)
import shutil
from dataclasses import asdict
from typing import Annotated, cast

import typer

import dedup
from dedup.cli.options import EMBED, FORMAT, IGNORING, MEASURE, NORMALS, SHINGLES, SIGNATURES, Format
from dedup.cli.reading import READING
from dedup.cli.rows import cell, write_record
from dedup.cli.run import Run, command
from dedup.cli.terminal import counted
from dedup.settings import Options

_DIFFERENCES_SHOWN = 20
_LONGEST_WORD = 30  # characters; a longer run, as in scripts without spaces, is cut anywhere
_PLACE_HELP = "A text or a vector: a file, or FILE:N for record N as the other commands print it."


@command(MEASURE, EMBED, SHINGLES, IGNORING[:1], SIGNATURES, NORMALS, READING, FORMAT)
def compare(
    run: Run,
    a: Annotated[str, typer.Argument(metavar="A", help=_PLACE_HELP)],
    b: Annotated[str, typer.Argument(metavar="B", help="The other document.")],
) -> None:
    """Show every measure for two documents, and where they differ.

    Example: dedup compare crawl.jsonl:17 crawl.jsonl:942
    """
    from dedup.jobs.comparing import content_at

    first, second = (content_at(place, run.read, cast(Options, run.options)) for place in (a, b))
    comparison = dedup.compare(first, second, **run.options)
    record = comparison.row()
    if run.format == Format.JSONL and isinstance(comparison, dedup.Comparison):
        record["differences"] = list(map(asdict, comparison.differences))
    write_record(run, record)
<<<<<<< HEAD
    if run.format == Format.TABLE and isinstance(comparison, dedup.Comparison):
        _show_differences(comparison, first, second)
=======
    if run.format == Format.TABLE:
        _show_differences(comparison, a_text, b_text)


def _text_at(run: Run, place: str) -> str:
    path, _, number = place.rpartition(":")
    try:
        documents = iter(run.read([place]))
    except DedupError:
        # A member's place starts with its archive's.
        if archive := next((parent for parent in _parents(place) if os.path.isfile(parent)), None):
            path = archive
        elif not number.isdigit():
            raise
        documents = islice((document for document in run.read([path]) if document.at == place), 1)
    found = list(islice(documents, 2))
    if not found:
        raise DedupError(f"{place}: there is no readable document here")
    if len(found) > 1:
        raise UsageError(f"{place} holds several documents; name one, such as {found[0].at}")
    return found[0].text
>>>>>>> 4315920 (Name damaged PDF pages and JSON, and fix remote stamps and pruning)


def _parents(place: str) -> list[str]:
    return [place[:end] for end, character in enumerate(place) if character == "/"]


def _show_differences(comparison: dedup.Comparison, a: str, b: str) -> None:
    differences = comparison.differences
    print(
        f"\nThe words differ in {counted(len(differences), 'place')}." if differences else "\nThe words are the same."
    )
    room = max(20, shutil.get_terminal_size().columns - 4)
    for difference in differences[:_DIFFERENCES_SHOWN]:
        print()
        print("A:", _in_context(a, difference.a_start, difference.a_end, room))
        print("B:", _in_context(b, difference.b_start, difference.b_end, room))
    if len(differences) > _DIFFERENCES_SHOWN:
        print(f"\n... and {len(differences) - _DIFFERENCES_SHOWN:,} more; --format jsonl lists them all.")


def _in_context(text: str, start: int, end: int, room: int) -> str:
    margin = room // 5
    changed = " ".join(text[start:end].split())
    if len(changed) > 3 * margin:
        changed = f"{_opening(changed, 2 * margin - 7)} ... {_ending(changed, margin)}"
    reach = 2 * margin + _LONGEST_WORD
    before, after = _ending(text[max(0, start - reach) : start], margin), _opening(text[end : end + reach], margin)
    return cell(" ".join(f"{before}[{changed}]{after}".split()))


def _opening(text: str, room: int) -> str:
    """The whole words that fit, and at least one."""
    if len(text) <= room:
        return text
    fitting = re.match(rf"(?s).{{0,{room - 1}}}\S(?=\s)|\s*\S{{1,{_LONGEST_WORD}}}(?!\S)", text)
    return fitting.group() if fitting else text[:room]


def _ending(text: str, room: int) -> str:
    return _opening(text[::-1], room)[::-1]
