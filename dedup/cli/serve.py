"""`dedup serve`: the JSON API and the web page."""

import gc
from contextlib import nullcontext
from importlib.util import find_spec
from typing import Annotated

import typer

import dedup
from dedup.cli.options import THRESHOLD
from dedup.cli.run import Run, command
from dedup.core.errors import UsageError
from dedup.core.extras import how_to_install
from dedup.core.figures import counted

_EXTRA = ("fastapi", "uvicorn", "python_multipart")


@command(THRESHOLD)
def serve(
    run: Run,
    path: Annotated[
        str | None, typer.Argument(metavar="[INDEX]", help="The index, created if need be. Checking essays needs none.")
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Any but this computer's own needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="NUMBER", help="0 takes any free port.")] = 8000,
    token: Annotated[
        str | None, typer.Option(envvar="DEDUP_TOKEN", metavar="SECRET", help="What every client must send.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name by which clients reach the server. Repeats.")
    ] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="Refuse every change to the index.")] = False,
    max_request: Annotated[str, typer.Option(metavar="SIZE", help="Of one JSON body.")] = "16MB",
    max_upload: Annotated[str, typer.Option(metavar="SIZE", help="Of all the files of one check.")] = "1GB",
) -> None:
    """Serve a JSON API over an index, and a web page that checks essays and finds similar pages.

    Example: dedup serve seen.db --port 8000
    """
    from dedup.core.memory import parse_size
    from dedup.server.access import Access

    limits = parse_size(max_request, "--max-request"), parse_size(max_upload, "--max-upload")
    access = Access(host, token, tuple(allow_host or ()), read_only, *limits)
    if path is None and run.options["threshold"] is not None:
        raise UsageError("--threshold is for an index; name one: dedup serve INDEX")
    if not all(map(find_spec, _EXTRA)):
        raise UsageError(f"`dedup serve` needs an extra: {how_to_install('serve')}")
    from dedup.server.app import create_app
    from dedup.server.listening import listen, serve_forever, url_of

    gc.set_threshold(10_000)  # a command that soon ends hardly collects cycles, but a server must
    with (
        listen(host, port) as listener,
        nullcontext() if path is None else dedup.Index(path, create=not read_only, **run.options) as index,
    ):
        app = create_app(index, access)
        if index is not None:
            run.terminal.note(f"{path} holds {counted(len(index), 'document')}.")
        run.terminal.note("Open this address in a browser. Ctrl-C stops the server.")
        print(url_of(listener), flush=True)
        serve_forever(app, listener)
