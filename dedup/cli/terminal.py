"""Standard error: progress bars, warnings and the summary."""

import os
import sys
import threading
import time
from typing import TYPE_CHECKING, TextIO

from dedup.core.errors import Problem
from dedup.core.escaping import printable
from dedup.core.figures import counted
from dedup.core.monitor import Monitor
from dedup.core.precompile import HeadStart
from dedup.core.redaction import redacted_text
from dedup.core.summary import ThinGroup, ThinTally

if TYPE_CHECKING:
    from rich.progress import Progress

_REMEMBERED_PROBLEMS = 10_000


def discard(stream: TextIO) -> None:
    """Point a broken stream at the null device, or Python would try to flush it again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Terminal(Monitor):
    def __init__(self, quiet: bool, head_start: HeadStart) -> None:
        super().__init__()
        self._head_start = head_start
        self._quiet = quiet
        self._draws = not quiet and sys.stderr.isatty()
        self._progress: Progress | None = None
        self._noted: set[str] = set()
        self._problems: set[Problem] = set()
        self._thin = ThinTally()
        self._lock = threading.Lock()
        self._started = time.perf_counter()

    def stage(self, name: str, total: int | None = None) -> None:
        if progress := self._bars():
            compiling, *stages = progress.task_ids
            progress.update(compiling, visible=False)
            for task in stages:
                progress.remove_task(task)
            progress.add_task(name, total=total)

    def advance(self, units: int) -> None:
        if self._progress:
            self._progress.update(self._progress.task_ids[0], visible=False)
            self._progress.advance(self._progress.task_ids[-1], units)

    def compiling(self, kernel: str, notice: str) -> None:
        super().compiling(kernel, notice)
        done, total = self._head_start.follow(kernel)
        if total and (progress := self._bars()):
            progress.update(progress.task_ids[0], completed=done, total=total, visible=True)

    def _bars(self) -> "Progress | None":
        """Return the progress display, if one is drawn. Its first bar is for compiling, and its last for the stage."""
        if self._draws and self._progress is None:
            from rich.console import Console
            from rich.progress import Progress

            self._progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._progress.add_task("Compiling", visible=False)
            self._progress.start()
        return self._progress

    def stop_progress(self) -> None:
        self._draws = False
        if self._progress:
            self._progress.stop()
            self._progress = None

    def note(self, message: str) -> None:
        with self._lock:
            if message not in self._noted and not self._quiet:
                self._noted.add(message)
                self._say(message)

    def warn(self, message: str) -> None:
        if (line := f"warning: {message}") not in self._noted:  # each shard of a data set may give the same one
            self._noted.add(line)
            self._say(line)

    def problem(self, problem: Problem) -> None:
        if problem in self._problems:  # a file on both sides of a comparison is read twice
            return
        if len(self._problems) < _REMEMBERED_PROBLEMS:
            self._problems.add(problem)
        self.summary.unreadable += 1
        self._say(f"unreadable: {problem}")

    def thin(self, group: ThinGroup) -> None:
        if group not in self._thin.groups:  # a folder on both sides of a comparison is read twice
            self._thin.add(group)

    @property
    def met_unreadable(self) -> bool:
        return bool(self.summary.unreadable) or any(group.is_unreadable for group in self._thin.groups)

    def error(self, message: str) -> None:
        self.stop_progress()
        self._say(f"error: {message}")

    def what_was_written(self, documents: int, output: str) -> str:
        """Return the summary's line about the output of `clean` or `trim`."""
        place = "standard output" if output == "-" else output
        if os.path.splitext(place)[1] and os.path.isdir(place):  # the name promises a file
            place = f"the folder {output}"
        unreadable = " and the unreadable records" if self.summary.unreadable else ""
        return f"Wrote {counted(documents, 'document')}{unreadable} to {place}."

    def summarize(self, *findings: str, compares: bool = False) -> None:
        """Print the summary: what was read, the command's own findings, and what deserves attention.

        A command that `compares` its documents with each other has nothing to do with fewer than two.
        """
        self.stop_progress()
        sys.stdout.flush()
        if self._quiet:
            for group in self._thin.groups:
                if group.is_unreadable:
                    self._say(f"unreadable: {group}")
            return
        summary, lines = self.summary, list(findings)
        if summary.documents or summary.unreadable or compares:
            against = f" and {summary.against:,} to compare against" if summary.against is not None else ""
            seconds = time.perf_counter() - self._started
            lines.insert(0, f"Read {counted(summary.documents, 'document')}{against}; done in {seconds:.1f} s.")
        lines += map(str, summary.leaks)
        if any(leak.leaked for leak in summary.leaks):
            lines.append("`dedup pairs` with the same options lists every leaked item, with where it was found.")
        if summary.preset:
            lines.append(f"Preset: {summary.preset}.")
        if compares and summary.documents == 1 and summary.against is None:
            lines.append("One document has nothing to be compared with. --lines reads each line as a document.")
        elif summary.search:
            lines.append(f"Search: {self.summary.search}.")
        if summary.ignored_shingles is not None:
            lines.append(f"Left {counted(summary.ignored_shingles, 'shingle')} out of every score.")
        if summary.blank:
            hint = " Is --text-field right?" if summary.blank > max(1, summary.documents / 2) else ""
            lines.append(f"Blank, and so matched with nothing: {counted(summary.blank, 'document')}.{hint}")
        if thin := sum(group.documents for group in self._thin.groups):
            lines.append(f"Thin, with no text that can stand for the whole: {counted(thin, 'document')}.")
            lines[-1] += " Each matches only identical bytes." * compares
            lines += (f"  {group}" for group in self._thin.groups)
        if summary.assets:
            lines.append(
                f"Passed over a site's images, styles, scripts and the like: {counted(summary.assets, 'file')}."
            )
        if summary.recognised:
            lines.append(f"Recognised by OCR, so some words may be wrong: {counted(summary.recognised, 'document')}.")
        if summary.hidden:
            lines.append(f"Skipped {counted(summary.hidden, 'hidden name')}, such as .git or a lock file.")
        if summary.unreadable:
            lines.append(f"Could not read {counted(summary.unreadable, 'record')}, named above.")
        for line in (*lines, *summary.advice):
            self._say(line)

    def _say(self, line: str) -> None:
        # While a bar is drawn, Rich stands in for sys.stderr and prints above it.
        try:
            print(printable(redacted_text(line)), file=sys.stderr)
        except BrokenPipeError:  # nobody reads the messages any more, which is no reason to give the work up
            discard(sys.stderr)
