"""Numba's cache of machine code, made quicker to load and harder to leave stale."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_OWN_IMPORT = re.compile(rb"^from (dedup\.[\w.]+) import", re.MULTILINE)


class KernelCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler and SciPy. Finished code needs only the runtime."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba watches the kernel's own file only, but helpers and constants from other files are compiled in."""
        return *super()._index_key(signature, codegen), _digest_of_imports(self._py_func.__module__)


@cache
def _digest_of_imports(module: str) -> str:
    imported = (_source(name.decode()) for name in _OWN_IMPORT.findall(_source(module)))
    return hashlib.sha256(b"".join(imported)).hexdigest()


def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()
