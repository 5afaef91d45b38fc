import shutil
from collections.abc import Iterator
from typing import Annotated

import typer

import dedup
from dedup.cli.options import EMBED, FORMAT, IGNORING, MEASURE, METHOD, RUNNING, SHINGLES, Format, option
from dedup.cli.reading import READING
from dedup.cli.rows import cell, score_column, shortened, write_rows
from dedup.cli.run import Run, command
from dedup.errors import UsageError
from dedup.report.figures import counted

_FLOOR = (
    option("threshold", float, "Matching", "Leave out matches that score less.", "-t", shown="none"),
    option("radius", float, "Matching", "Leave out matches at a greater distance.", shown="none"),
)
_TEXT_QUERY = "text"


@command(_FLOOR, MEASURE, METHOD, EMBED, SHINGLES, IGNORING, READING, FORMAT, RUNNING)
def similar(
    run: Run,
    against: Annotated[
        list[str],
        typer.Option("--against", metavar="SOURCE", help="Where to search: an index, files or folders. Repeats."),
    ],
    queries: Annotated[
        list[str] | None, typer.Argument(metavar="[QUERY]...", help="Files or folders; each document is a query.")
    ] = None,
    id: Annotated[str | None, typer.Option("--id", metavar="ID", help="Query with this document of SOURCE.")] = None,
    text: Annotated[str | None, typer.Option("--text", metavar="TEXT", help="Query with this text.")] = None,
    top: Annotated[int, typer.Option(help="Matches for each query.")] = 10,
) -> None:
    """Show the documents that are most like a query, with exact scores.

    Example: dedup similar draft.txt --against crawl.db --top 5
    """
    if bool(queries) + (id is not None) + (text is not None) != 1:
        raise UsageError("give one of QUERY, --id and --text")
    documents, others = run.read_both(queries or [], against)
    asked = documents if queries else None if text is None else {_TEXT_QUERY: text}
    as_table = run.format == Format.TABLE
    rankings = dedup.similar(asked, against=others or (), id=id, top=top, snippets=as_table, **run.options)
    if as_table:
        count = _show(run, rankings)
    else:
        rows = (row for ranking in rankings for row in ranking.rows())
        count = write_rows(run, rows, ["query", "id", "at", score_column(run)])
    unlimited = run.options["threshold"] is None and run.options["radius"] is None
    advice = " Nothing has anything in common with the query." if not count and unlimited else ""
    run.terminal.summary(f"Found {counted(count, 'match')}.{advice}")


def _show(run: Run, rankings: Iterator[dedup.Ranking]) -> int:
    room, count = max(20, shutil.get_terminal_size().columns - 10), 0
    for ranking in rankings:
        run.terminal.stop_progress()
        print(f"query    {cell(ranking.query)}")
        for match in ranking.matches:
            print(f"  {cell(match.score)}  {cell(match.id)}")
            if match.snippet:
                print(f"         {shortened(cell(match.snippet), room)}")
        print("" if ranking.matches else "         no match\n")
        count += len(ranking.matches)
    return count
