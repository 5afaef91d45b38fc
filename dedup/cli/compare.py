import shutil
from dataclasses import asdict
from itertools import islice
from typing import Annotated

import typer

import dedup
from dedup.cli.options import FORMAT, SHINGLES, SIGNATURES, Format
from dedup.cli.reading import READING
from dedup.cli.rows import cell, write_record
from dedup.cli.run import Run, command
from dedup.cli.terminal import counted
from dedup.errors import DedupError, UsageError

_DIFFERENCES_SHOWN = 20
_PLACE_HELP = "A document: a file, or FILE:N for record N as the other commands print it."


@command(SHINGLES, SIGNATURES, READING, FORMAT)
def compare(
    run: Run,
    a: Annotated[str, typer.Argument(metavar="A", help=_PLACE_HELP)],
    b: Annotated[str, typer.Argument(metavar="B", help="The other document.")],
) -> None:
    """Show every measure for two documents, and where they differ.

    Example: dedup compare crawl.jsonl:17 crawl.jsonl:942
    """
    a_text, b_text = _text_at(run, a), _text_at(run, b)
    comparison = dedup.compare(a_text, b_text, **run.options)
    record = asdict(comparison)
    if run.format != Format.JSONL:
        del record["differences"]
    write_record(run, record)
    if run.format == Format.TABLE:
        _show_differences(comparison, a_text, b_text)


def _text_at(run: Run, place: str) -> str:
    path, _, number = place.rpartition(":")
    try:
        documents = iter(run.read([place]))
    except UsageError:
        if not number.isdigit():
            raise
        documents = islice((document for document in run.read([path]) if document.at == place), 1)
    found = list(islice(documents, 2))
    if not found:
        raise DedupError(f"{place}: there is no readable document here")
    if len(found) > 1:
        raise UsageError(f"{place} holds several documents; name one, such as {found[0].at}")
    return found[0].text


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
    changed = text[start:end]
    if len(changed) > 3 * margin:
        changed = f"{changed[: 2 * margin - 7]} ... {changed[-margin:]}"
    return cell(" ".join(f"{text[max(0, start - margin) : start]}[{changed}]{text[end : end + margin]}".split()))
