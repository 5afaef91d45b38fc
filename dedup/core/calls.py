"""The boundary between a Python caller and a job: its summary, its progress, and messages that name keywords.

Messages are written once, with the command's flags. Here `--text-field` becomes `text_field` for a Python caller.
"""

import functools
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextvars import copy_context
from typing import Any, Generic, ParamSpec, TypeVar, cast, get_args

from dedup.core.errors import DedupError, DedupWarning
from dedup.core.monitor import Monitor, is_monitored, monitor, monitoring
from dedup.core.presets import Preset
from dedup.core.settings import Keep, Measure, Method, Normals, Unit
from dedup.core.summary import Summary

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_CHOICES = "|".join(choice for kind in (Keep, Measure, Method, Normals, Preset, Unit) for choice in get_args(kind))
_NUMBER_OR_CHOICE = rf"(?P<number>\d+(?:\.\d+)?)|(?P<choice>{_CHOICES})(?!(?:,| or) (?:{_CHOICES}))"  # not a list
_VALUE = rf"(?: (?:{_NUMBER_OR_CHOICE})(?![\w/-]|[.,]\w))?"
# The first choice passes over what is quoted: a whole command in backticks, or a user's own value.
_FLAG = re.compile(r"`[^`]*`|(?<!\w)'[^']*'|(?<![^\s(])(--[a-z]+(?:-[a-z]+)*|-o)(?![\w/-]|\.\w)" + _VALUE)
_SECONDS_BETWEEN_DRAWINGS = 1.0


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a public function under a monitor of its own, unless the command line or another job has installed one."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if is_monitored():
            return function(*arguments, **keywords)
        with _PythonMonitor() as own, monitoring(own):
            result = function(*arguments, **keywords)
            return cast(Result, Stream(result, own)) if isinstance(result, Iterator) else result

    return call


class Stream(Iterator[Result], Generic[Result]):
    """An iterator of results that are found as they are asked for. Its `summary` is complete once it is exhausted."""

    def __init__(self, results: Iterator[Result], own: "_PythonMonitor") -> None:
        self.summary: Summary = monitor().summary
        # The caller's code between two results must not run under the job's monitor.
        self._results, self._monitor, self._context = results, own, copy_context()

    def __next__(self) -> Result:
        try:
            return self._context.run(next, self._results)
        except BaseException:
            with self._monitor:
                raise

    def close(self) -> None:
        """Stop the job, and free its temporary files."""
        self._context.run(getattr(self._results, "close", lambda: None))


def with_keywords(message: str) -> str:
    """Replace each flag of the command in a message by its keyword argument, as `--seed 2` by `seed=2`."""

    def keyword(found: re.Match[str]) -> str:
        flag = "output" if found[1] == "-o" else found[1]
        value = f"={found['number']}" if found["number"] else f'="{found["choice"]}"' if found["choice"] else ""
        return f"`{flag.lstrip('-').replace('-', '_')}{value}`" if flag else found[0]

    return _FLAG.sub(keyword, message)


class _PythonMonitor(Monitor):
    """Raises Python warnings, and in a notebook draws a progress bar for any call that takes over a second."""

    def __init__(self) -> None:
        super().__init__()
        self._in_notebook = "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
        self._stage, self._done, self._total = "", 0, cast(int | None, None)
        self._drawn_at = time.monotonic()
        self._display: Any = None

    def __enter__(self) -> "_PythonMonitor":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, DedupError):
            error.args = tuple(with_keywords(each) if isinstance(each, str) else each for each in error.args)
        if self._display:
            self._display.update({"text/plain": "", "text/html": ""}, raw=True)

    def warn(self, message: str) -> None:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("dedup", "contextlib"):
            level, frame = level + 1, frame.f_back  # so that the warning names the caller's line
        warnings.warn(with_keywords(message), DedupWarning, stacklevel=level)

    def stage(self, name: str, total: int | None = None) -> None:
        self._stage, self._done, self._total = name, 0, total
        self.advance(0)

    def advance(self, units: int) -> None:
        self._done += units
        if self._in_notebook and time.monotonic() - self._drawn_at >= _SECONDS_BETWEEN_DRAWINGS:
            self._drawn_at = time.monotonic()
            share = f" value='{self._done}' max='{self._total}'" if self._total else ""
            bar = {"text/plain": self._stage, "text/html": f"{self._stage} <progress{share}></progress>"}
            if self._display:
                self._display.update(bar, raw=True)
            else:
                self._display = sys.modules["IPython"].display.display(bar, raw=True, display_id=True)
