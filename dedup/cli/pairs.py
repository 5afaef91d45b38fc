from typing import Annotated

import typer

import dedup
from dedup.cli.options import FORMAT, MATCHING, RUNNING, SCHEDULER, WORK_DIR, Against, Inputs
from dedup.cli.reading import READING
from dedup.cli.rows import score_column, write_rows
from dedup.cli.run import Run, command
from dedup.report.figures import counted


@command(MATCHING, READING, FORMAT, RUNNING, SCHEDULER, WORK_DIR)
def pairs(
    run: Run,
    inputs: Inputs,
    against: Against = None,
    one_to_one: Annotated[
        bool,
        typer.Option(
            "--one-to-one",
            help="Use each document at most once, best scores first: with OLD --against NEW, a redirect map.",
            rich_help_panel="Output",
        ),
    ] = False,
) -> None:
    """List every pair of near-duplicates, with its exact score.

    Example: dedup pairs crawl.jsonl --threshold 0.7 --format jsonl
    """
    documents, others = run.read_both(inputs, against)
    rows = (pair.row() for pair in dedup.pairs(documents, against=others, one_to_one=one_to_one, **run.options))
    score = score_column(run)
    count = write_rows(run, rows, ["a", "b", score, "a_at", "b_at"], [score, "a", "b"])
    unmatched = f" Left without a partner: {counted(run.terminal.counts['unmatched'], 'document')} of the input."
    run.terminal.summary(f"Found {counted(count, 'pair')}.{unmatched * one_to_one}")
