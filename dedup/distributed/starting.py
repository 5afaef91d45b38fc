"""Opens the runner and the work folder, and checks at the start what would make a run fail later."""

from __future__ import annotations

import os
import socket
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

from dedup.core.errors import DedupError, UsageError, describe
from dedup.core.extras import how_to_install
from dedup.core.monitor import monitor
from dedup.core.settings import Placement, Settings
from dedup.distributed.budget import budget_of_one_process, task_size
from dedup.distributed.runners import InProcess, Runner
from dedup.distributed.splits import is_shared, stand_in
from dedup.distributed.storage import Folder, hidden_name, lies_within, locate
from dedup.distributed.work import Work
from dedup.formats.batches import Documents
from dedup.formats.files import InputFile

_FILES_TRIED = 64  # of each side, by every worker; each of the others is checked by the task that reads it
_ADVICE = "It must be on storage that every worker has under the same path"


@contextmanager
def open_runner(placement: Placement, settings: Settings, sides: Sequence[Documents]) -> Iterator[Runner]:
    """Open the cluster or the in-process runner that the placement asks for, and check that it can read the input."""
    task_size()
    for argument in (argument for side in sides for argument in side.arguments):
        check_outside(placement, argument, "input")
    if not placement.is_cluster:
        yield InProcess(settings.threads, budget_of_one_process(placement.memory))
        return
    try:
        from dedup.distributed.cluster import open_cluster
    except ImportError as error:
        raise UsageError(f"a cluster needs Dask ({error}): {how_to_install('dask')}") from None
    with open_cluster(placement.scheduler, placement.client, settings.workers, placement.memory) as cluster:
        for side in sides:
            _check_inputs(cluster, side)
        yield cluster


@contextmanager
def open_work(runner: Runner, placement: Placement, settings: Settings, near: Folder | None) -> Iterator[Work]:
    """Open the work folder. If none is named, make a temporary one where the workers see it, such as in `near`."""
    if placement.work_dir is not None:
        folder = Folder(*locate(placement.work_dir))
        folder.make()
        check_shared(runner, folder, f"the work folder {placement.work_dir}")
        yield Work(runner, folder, True, settings.threads)
        _report_resumed_steps(placement.work_dir)
        return
    folder = _temporary_folder(runner, near)
    with ExitStack() as cleanup:
        cleanup.callback(folder.remove)
        work = Work(runner, folder, False, settings.threads)
        yield work
        if work.is_held:
            weakref.finalize(work.reader, cleanup.pop_all().close)


def check_outside(placement: Placement, location: str, role: str) -> None:
    """Refuse a work folder in an input, which a rerun would read, or in the output, which --overwrite deletes."""
    if placement.work_dir is not None and lies_within(placement.work_dir, location):
        raise UsageError(f"--work-dir {placement.work_dir} lies inside the {role} {location}; choose another folder")


def check_shared(runner: Runner, folder: Folder, what: str) -> None:
    """Fail unless every worker can read a new file in the folder, and write one."""
    token = hidden_name()
    with folder.writing(token):
        pass
    try:
        answers = runner.ask_workers(partial(_try_folder, folder, token))
    finally:
        folder.delete(token)
    _refuse_any(answers, f"use {what}")


def _temporary_folder(runner: Runner, near: Folder | None) -> Folder:
    temporary, current = (Folder(*locate(path)) for path in (tempfile.gettempdir(), os.curdir))
    if isinstance(runner, InProcess):
        folder = Folder(*locate(os.path.join(temporary.root, hidden_name())), "Set TMPDIR to a folder with more room.")
        folder.make()
        return folder
    # A worker that joins later may be on another machine, where the temporary folder is another one.
    choices = [temporary, near, current] if runner.is_one_machine else [near, current, temporary]
    for parent in filter(None, choices):
        folder = parent.inner(hidden_name())
        try:
            folder.make()
            check_shared(runner, folder, str(folder))
            return folder
        except DedupError:
            folder.remove()
    raise DedupError(
        f"the workers share none of these folders with this machine: {', '.join(map(str, filter(None, choices)))}. "
        "Name one that they all see with --work-dir"
    )


def _check_inputs(runner: Runner, side: Documents) -> None:
    shared = list(filter(is_shared, side.sources))
    for source in side.sources:
        if not is_shared(source):
            monitor().note(f"This process reads {source.name} itself, because the workers cannot open it.")
            break
    one_of_each_argument = {source.file.base: source for source in shared}.values()
    tried = dict.fromkeys([*list(one_of_each_argument)[:_FILES_TRIED], *shared[:: len(shared) // _FILES_TRIED + 1]])
    files = [file for file in (stand_in(source).file for source in tried) if not _try_files([file])]
    _refuse_any(runner.ask_workers(partial(_try_files, files)), "read an input")


def _refuse_any(answers: dict[str, str | None], action: str) -> None:
    for address, fault in sorted(answers.items()):
        if fault:
            raise DedupError(f"the worker at {address} cannot {action}: {fault}. {_ADVICE}")


def _try_files(files: list[InputFile]) -> str | None:
    """Return why this process cannot read one of the files, or None."""
    for file in files:
        try:
            file.open_raw().close()
            file.check_unchanged()
        except OSError as error:
            return f"{file.name}: {describe(error)} on {socket.gethostname()}"
        except DedupError as error:
            if isinstance(error.__cause__, OSError):
                return f"{file.name}: {describe(error.__cause__)} on {socket.gethostname()}"
            return f"{file.name} has another size or date on {socket.gethostname()}"
    return None


def _try_folder(folder: Folder, token: str) -> str | None:
    """Return why this process cannot use the folder, or None."""
    try:
        if not folder.has(token):
            return f"{socket.gethostname()} does not see the files in it"
        with folder.writing(own := hidden_name()):
            pass
        folder.delete(own)
    except DedupError as error:
        return str(error)
    return None


def _report_resumed_steps(work_dir: str) -> None:
    summary = monitor().summary
    if summary.steps_resumed:
        monitor().note(f"Finished steps taken from {work_dir}: {summary.steps_resumed:,}.")
    if summary.steps_damaged:
        monitor().note(f"Steps done again, because their files in {work_dir} were damaged: {summary.steps_damaged:,}.")
