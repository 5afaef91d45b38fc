"""How a running job tells its caller about progress, warnings and counts."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from dedup.core.errors import DedupWarning, Problem
from dedup.core.summary import Summary, ThinGroup


class Monitor:
    """Keeps a job's summary and raises its warnings. Subclasses draw progress in a terminal or a notebook."""

    def __init__(self) -> None:
        self.summary = Summary()

    def stage(self, name: str, total: int | None = None) -> None:
        """Begin a stage of `total` units of work."""

    def advance(self, units: int) -> None:
        """Count some units of the current stage as done."""

    def note(self, message: str) -> None:
        """Explain a wait or a choice to the user. Any thread may call this."""

    def compiling(self, kernel: str, notice: str) -> None:
        """Learn that a kernel is not in the cache, and explain the wait. Any thread may call this."""
        self.note(notice)

    def warn(self, message: str) -> None:
        """Say that something deserves a look. The job goes on."""
        warnings.warn(message, DedupWarning, stacklevel=2)

    def problem(self, problem: Problem) -> None:
        """Count and name a record that could not be read."""
        self.summary.unreadable += 1
        self.warn(str(problem))

    def thin(self, group: ThinGroup) -> None:
        """Count and name the documents that are thin for one reason."""
        self.summary.thin[group.reason] = self.summary.thin.get(group.reason, 0) + group.documents
        self.warn(f"{group}; such a document matches only an identical one")

    def passed_over(self, records: int) -> None:
        """Count the sound records of a web archive that are no documents."""
        self.summary.passed_over = records
        self.note(f"Crawl records that are no documents, such as requests, redirects and images: {records:,}.")


_installed: ContextVar[Monitor] = ContextVar("monitor")


def is_monitored() -> bool:
    return _installed.get(None) is not None


def monitor() -> Monitor:
    """Return the monitor of the job that is running in this context."""
    return _installed.get(None) or Monitor()


@contextmanager
def monitoring(installed: Monitor) -> Iterator[None]:
    token = _installed.set(installed)
    try:
        yield
    finally:
        _installed.reset(token)


def reading_again() -> AbstractContextManager[None]:
    """Keep an extra pass over the input from reporting the unreadable records that the main pass reports."""
    return monitoring(_ExtraPass())


class Silent(Monitor):
    """The monitor for work whose messages another stage gives. Only a wait for the compiler is passed on."""

    def __init__(self) -> None:
        super().__init__()
        self._main = monitor()

    def compiling(self, kernel: str, notice: str) -> None:
        self._main.compiling(kernel, notice)

    def warn(self, message: str) -> None:
        pass


class _ExtraPass(Silent):
    """Passes progress and messages on to the main monitor, but nothing that the main pass counts."""

    def stage(self, name: str, total: int | None = None) -> None:
        self._main.stage(name, total)

    def advance(self, units: int) -> None:
        self._main.advance(units)

    def note(self, message: str) -> None:
        self._main.note(message)

    def warn(self, message: str) -> None:
        self._main.warn(message)

    def problem(self, problem: Problem) -> None:
        pass

    def thin(self, group: ThinGroup) -> None:
        pass

    def passed_over(self, records: int) -> None:
        pass
