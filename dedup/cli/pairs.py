import dedup
from dedup.cli.options import FORMAT, MATCHING, RUNNING, Against, Inputs
from dedup.cli.reading import READING
from dedup.cli.rows import write_rows
from dedup.cli.run import Run, command
from dedup.cli.terminal import counted


@command(MATCHING, READING, FORMAT, RUNNING)
def pairs(run: Run, inputs: Inputs, against: Against = None) -> None:
    """List every pair of near-duplicates, with its exact score.

    Example: dedup pairs crawl.jsonl --threshold 0.7 --format jsonl
    """
    documents, others = run.read_both(inputs, against)
    rows = (pair.row() for pair in dedup.pairs(documents, against=others, **run.options))
    count = write_rows(run, rows, ["a", "b", "score", "a_at", "b_at"], ["score", "a", "b"])
    run.terminal.summary(f"Found {counted(count, 'pair')}.")
