"""The command line: one small module a command. Commands load the library only when they run."""

from typing import Annotated

import typer

import dedup
from dedup.cli import check, clean, compare, index, pairs, process, scan, similar, stats, tune

app = typer.Typer(
    name="dedup",
    help="Find and remove near-duplicate documents. Every score is exact, and every removal names a kept witness.",
    epilog="Example: dedup clean crawl.jsonl.zst -o clean.jsonl.zst",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    scan.scan,
    pairs.pairs,
    clean.clean,
    similar.similar,
    check.check,
    compare.compare,
    tune.tune,
    stats.stats,
):
    app.command()(command)
app.add_typer(index.app, name="index")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dedup {dedup.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """Typer reads the options of `dedup` itself from this signature."""


def main() -> None:
    process.prepare()
    app(prog_name="dedup")
