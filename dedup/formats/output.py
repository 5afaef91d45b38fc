"""Where a cleaned corpus goes. Everything that can be refused is refused before the work starts."""

import io
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from dedup.arrays.kernel import Array
from dedup.errors import Problem, UsageError, describe
from dedup.formats.atomic import is_device, open_compressed, staged
from dedup.formats.batches import Documents
from dedup.formats.discovery import STANDARD_STREAM
from dedup.formats.files import FileSource
from dedup.formats.source import Source
from dedup.monitor import monitor

_NOTHING = np.empty(0, np.int64)


def check_target(path: str, inputs: Iterable[Documents], overwrite: bool) -> None:
    """Refuse a path that would change an input, or that exists already."""
    if path == STANDARD_STREAM or is_device(path):
        return
    target = Path(path).resolve()
    for documents in inputs:
        files = [source.file for source in documents.sources if isinstance(source, FileSource)]
        for argument in documents.arguments:
            if argument != STANDARD_STREAM and target.is_relative_to(Path(argument).resolve()):
                raise UsageError(f"{path} is the input {argument} or lies inside it; choose another output")
        if target.exists():
            for file in files:
                if os.path.samestat(file.status, target.stat()) or Path(file.path).resolve().is_relative_to(target):
                    raise UsageError(f"writing {path} would replace the input {file.name}; choose another output")
    if Path.cwd().is_relative_to(target):
        raise UsageError(f"writing {path} would replace the current folder; choose another output")
    if target.exists() and not overwrite:
        raise UsageError(f"{path} exists already; add --overwrite to replace it")
    parent = next(folder for folder in target.parents if folder.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise UsageError(f"cannot write {path}: {parent} is not a folder that you may write to")


class Output:
    """One file, one stream, or a folder in which each input keeps its relative name."""

    def __init__(self, path: str, documents: Documents, threads: int) -> None:
        if not path:
            raise UsageError("the output needs a name")
        self.path, self._sources, self._threads = path, documents.sources, threads
        self.is_stream = path == STANDARD_STREAM or is_device(path)
        one_file = len(self._sources) == 1 and not any(map(os.path.isdir, documents.arguments))
        self._is_file = one_file and bool(os.path.splitext(path)[1]) and not os.path.isdir(path)
        if self.is_stream and len(self._sources) > 1 and (whole := next(filter(_is_whole_file, self._sources), None)):
            raise UsageError(f"{whole.name} is a whole document, so it cannot go into a stream; give -o a folder")
        self._names = {} if self.is_stream or self._is_file else _relative_names(self._sources)

    def write(self, removed: Mapping[Source, Array], commit: ExitStack) -> None:
        """Write under a hidden name. The output gets its own when `commit` closes without an error."""
        monitor().stage("Writing", len(self._sources))
        path = self.path if self.is_stream else commit.enter_context(staged(self.path))
        if self.is_stream:
            with ExitStack() as opened:
                stream = sys.stdout.buffer if path == STANDARD_STREAM else opened.enter_context(open(path, "ab"))
                joined = _LineJoiner(stream)
                for source in self._sources:
                    joined.end_line()
                    source.write_kept(removed.get(source, _NOTHING), cast(IO[bytes], joined))
                stream.flush()
        elif self._is_file:
            self._write_file(self._sources[0], removed.get(self._sources[0], _NOTHING), path, self.path)
        else:
            os.mkdir(path)
            for source, name in self._names.items():
                numbers = removed.get(source, _NOTHING)
                if not (_is_whole_file(source) and len(numbers)) and _can_be_opened(source):
                    os.makedirs(os.path.dirname(os.path.join(path, name)), exist_ok=True)
                    self._write_file(source, numbers, os.path.join(path, name), name)
                monitor().advance(1)
        for source in self._sources:
            if isinstance(source, FileSource):
                source.file.check_unchanged()

    def _write_file(self, source: Source, removed: Array, path: str, name: str) -> None:
        # A whole file is copied as it is, already compressed or not.
        with open_compressed(path, "" if _is_whole_file(source) else name, self._threads) as stream:
            source.write_kept(removed, stream)


class _LineJoiner(io.RawIOBase):
    """Keeps the last record of one input and the first of the next on lines of their own."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._line_is_open = stream, False

    def write(self, data: Any) -> int:
        if len(data):
            self._line_is_open = data[-1] != ord("\n")
        unwritten = memoryview(data)
        while unwritten:  # an unbuffered standard output may take only a part
            unwritten = unwritten[self._stream.write(unwritten) :]
        return len(data)

    def end_line(self) -> None:
        if self._line_is_open:
            self.write(b"\n")


def _is_whole_file(source: Source) -> bool:
    return isinstance(source, FileSource) and not source.holds_records


def _can_be_opened(source: Source) -> bool:
    try:
        if isinstance(source, FileSource):
            open(source.file.path, "rb").close()
    except OSError as error:
        monitor().warn(str(Problem(source.name, f"{describe(error)}; it is missing from the output")))
        return False
    return True


def _relative_names(sources: Iterable[Source]) -> dict[Source, str]:
    """Names start from the deepest folder that holds all the arguments, so two inputs never get the same one."""
    bases = {source.file.base for source in sources if isinstance(source, FileSource)}
    root = os.path.commonpath([os.path.abspath(base) for base in bases if base] or [os.sep])
    names: dict[Source, str] = {}
    for source in sources:
        if not (isinstance(source, FileSource) and source.file.base):
            raise UsageError(f"{source.name} has no name to keep in a folder; clean it alone, to a file or to -")
        names[source] = os.path.relpath(source.file.path, root) + source.output_suffix
    return names
