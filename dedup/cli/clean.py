import os
from typing import Annotated

import typer

import dedup
from dedup.cli.options import (
    KEEPING,
    LOG_FORMAT,
    MATCHING,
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
from dedup.core.figures import counted, fine_percent


@command(MATCHING, KEEPING, READING, AGAINST_FIELDS, LOG_FORMAT, RUNNING, SCHEDULER, WORK_DIR)
def clean(
    run: Run,
    inputs: Inputs,
    output: Out,
    removed: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The removal log, in JSON Lines.", show_default="OUT.removed.jsonl"),
    ] = None,
    overwrite: Overwrite = False,
    compression_level: CompressionLevel = None,
    annotate: Annotated[
        bool,
        typer.Option("--annotate", help="Write every record, and add duplicate_of, duplicate_score and group_size."),
    ] = False,
    against: Against = None,
    update: Annotated[bool, typer.Option("--update", help="Add the survivors to the index in --against.")] = False,
    transitive: Annotated[
        bool,
        typer.Option(
            "--transitive",
            help="Keep one document of each connected component. This gives up the witness promise: "
            "a removed document may resemble none that is kept. Look at scan --transitive first.",
            rich_help_panel="Who survives",
        ),
    ] = False,
) -> None:
    """Write a copy of the documents without their near-duplicates.

    The input is never changed. A log names, for each removed document, the kept one that it resembles.

    Examples:
      dedup clean crawl.jsonl.gz -o clean.jsonl.gz
      dedup clean shards/ -o cleaned/ --keep longest
      dedup clean train.parquet --against test.jsonl --preset benchmark -o safe.parquet
    """
    if run.format == Format.CSV:
        raise UsageError("clean keeps the input's format and logs in JSON Lines; `scan --format csv` lists removals")
    if update and against and len(against) == 1 and not os.path.exists(against[0]):
        raise UsageError(f"--update needs an index, and there is none yet; `dedup index add {against[0]}` makes one")
    if removed and removed.lower().endswith((".csv", ".tsv")):
        run.terminal.warn(f"{removed} gets JSON Lines; `scan --format csv` lists the removals as a table")
    documents, others = run.read_both(inputs, against)
    options = {"against": others, "annotate": annotate, "update": update, "transitive": transitive, **run.options}
    try:
        dedup.clean(
            documents,
            output=output,
            removed=removed,
            overwrite=overwrite,
            compression_level=compression_level,
            **options,
        )
    except BrokenPipeError:
        if undone := " or ".join(["the index"] * update + ["the removal log"] * bool(removed)):
            run.terminal.warn(f"the output was not read to its end, so nothing was written to {undone}")
        raise

    summary = run.terminal.summary
    share = summary.removed / max(1, summary.documents)
    verb = "Marked" if annotate else "Removed"
    run.terminal.summarize(
        f"{verb} {summary.removed:,} ({fine_percent(share)}) in {counted(summary.groups, 'group')}; "
        + (f"the reasons are in {summary.log}." if summary.log else "--removed FILE would log the reasons."),
        run.terminal.what_was_written(summary.documents - summary.removed * (not annotate), output),
        *[f"Added {counted(summary.indexed, 'document')} to the index."] * update,
        compares=True,
    )
