"""The functions that Dask calls. The scheduler imports this module too, so it must stay light."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import dedup
from dedup.core.allocator import keep_freed_memory
from dedup.core.errors import DedupError


def build() -> str:
    """Return the version and a digest of the source, because two checkouts of one version can differ in results."""
    return f"{dedup.__version__} (source {_source_digest()})"


@cache
def _source_digest() -> str:
    digest, root = hashlib.sha256(), Path(dedup.__file__).parent
    for path in sorted(root.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


class Pickled:
    """A function or an argument as bytes, so that Dask neither looks inside it nor prints it."""

    def __init__(self, value: Any) -> None:
        self._build, self._pickled = build(), pickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def load(self) -> Any:
        if self._build != build():  # the worker joined after the check at the start
            raise DedupError(f"a worker has dedup {build()}, and this is {self._build}; install the same everywhere")
        keep_freed_memory()
        # Numba imports a module of this package while Dask's shuffle may be importing the package in another thread.
        # The two imports deadlock unless both begin with the package.
        with suppress(ImportError):
            import_module("scipy.linalg")
        return pickle.loads(self._pickled)


class Shards(np.ndarray[Any, Any]):
    """An array of tables whose `nbytes` counts their contents, which is what Dask's shuffle limits its senders by."""

    @property
    def nbytes(self) -> int:
        return sum(getattr(table, "nbytes", 0) for table in self.flat)


def run(item: Pickled, function: Pickled) -> Any:
    return function.load()(item.load())


def merge(function: Pickled, results: list[Any]) -> Any:
    return function.load()(results)


def emit(item: Pickled, function: Pickled) -> Shards:
    tables = run(item, function)
    row = np.empty((1, len(tables)), object)
    for column, table in enumerate(tables):
        row[0, column] = table
    return row.view(Shards)


def reduce(column: Shards, item: Pickled, function: Pickled) -> Any:
    return function.load()(item.load(), list(column.flat))
