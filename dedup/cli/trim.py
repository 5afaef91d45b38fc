"""`dedup trim`."""

from typing import Annotated, Any

import typer

import dedup
from dedup.cli.options import (
    ACCENTS,
    LOG_FORMAT,
    RUNNING,
    SCHEDULER,
    WORK_DIR,
    Against,
    CompressionLevel,
    Format,
    Inputs,
    Out,
    Overwrite,
)
from dedup.cli.reading import AGAINST_FIELDS, READING
from dedup.cli.run import Run, command
from dedup.core.errors import UsageError
from dedup.core.figures import counted


@command(ACCENTS, READING, AGAINST_FIELDS, LOG_FORMAT, RUNNING, SCHEDULER, WORK_DIR)
def trim(
    run: Run,
    inputs: Inputs,
    output: Out,
    by: Annotated[
        str,
        typer.Option(
            metavar="UNIT",
            help="line, paragraph, or span: any run of --min-words words.",
            autocompletion=lambda: ["line", "paragraph", "span"],
        ),
    ] = "line",
    min_words: Annotated[
        int | None, typer.Option(help="The fewest words of a repeat that is cut.", show_default="10; span: 50")
    ] = None,
    removed: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The log of the cuts, in JSON Lines.", show_default="OUT.removed.jsonl"),
    ] = None,
    overwrite: Overwrite = False,
    compression_level: CompressionLevel = None,
    against: Against = None,
) -> None:
    """Cut repeated lines, paragraphs or spans out of documents, and keep their first occurrence.

    Example: dedup trim clean.jsonl.zst -o trimmed.jsonl.zst --by span
    """
    if run.format == Format.CSV:
        raise UsageError("trim keeps the input's format and logs in JSON Lines")
    documents, others = run.read_both(inputs, against)
    options: dict[str, Any] = {"by": by, "min_words": min_words, "against": others, **run.options}
    dedup.trim(documents, output, removed=removed, overwrite=overwrite, compression_level=compression_level, **options)

    summary = run.terminal.summary
    dropped = [f"Dropped {counted(summary.removed, 'document')} with no word left."] if summary.removed else []
    run.terminal.summarize(
        f"Cut {counted(summary.cuts, by)} of {counted(summary.characters_cut, 'character')} in all "
        f"from {counted(summary.trimmed, 'document')}; "
        + (f"the first copies are named in {summary.log}." if summary.log else "--removed FILE would log the cuts."),
        *dropped,
        run.terminal.what_was_written(summary.documents - summary.removed, output),
    )
