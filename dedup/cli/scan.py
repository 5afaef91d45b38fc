import dedup
from dedup.cli.options import FORMAT, KEEPING, MATCHING, RUNNING, Against, Format, Inputs
from dedup.cli.reading import READING
from dedup.cli.rows import cell, write_rows
from dedup.cli.run import Run, command
from dedup.cli.terminal import counted


@command(MATCHING, KEEPING, READING, FORMAT, RUNNING)
def scan(run: Run, inputs: Inputs, against: Against = None) -> None:
    """Show the groups of near-duplicates: what clean would keep and remove. Changes nothing.

    Example: dedup scan essays/ --keep longest
    """
    documents, others = run.read_both(inputs, against)
    groups = dedup.scan(documents, against=others, **run.options)
    if run.format == Format.JSONL:
        write_rows(run, (group.row() for group in groups), [])
    elif run.format == Format.CSV:
        rows = (
            {"keep": group.keep, "id": match.id, "score": match.score, "keep_at": group.keep_at, "at": match.at}
            for group in groups
            for match in group.duplicates
        )
        write_rows(run, rows, ["keep", "id", "score", "keep_at", "at"])
    else:
        run.terminal.stop_progress()
        for group in sorted(groups, key=lambda group: -len(group.duplicates)):
            print(f"keep     {cell(group.keep)}")
            print("".join(f"  {cell(match.score)}  {cell(match.id)}\n" for match in group.duplicates))

    counts = run.terminal.counts
    if groups:
        found = f"{counted(counts['removed'], 'near-duplicate')} ({counts['removed'] / counts['documents']:.1%})"
        run.terminal.summary(f"Found {found} in {counted(len(groups), 'group')}. `dedup clean` removes them.")
    else:
        run.terminal.summary("Found no near-duplicates. A lower --threshold finds looser copies.")
