"""Shingle sets wait in a temporary file, so that memory follows the number of documents and not their bytes."""

import os
import tempfile
import threading
from typing import Any

import numpy as np
from numba import types

from dedup.arrays.kernel import Array, kernel
from dedup.arrays.ragged import Ragged, offsets_of
from dedup.errors import DedupError, describe

_pread: Any = types.ExternalFunction("pread", types.intp(types.intc, types.uintp, types.intp, types.int64))


class Spill:
    """An unnamed file that any thread can append uint64 rows to. Mapping it would count towards peak memory."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="dedup-")  # noqa: SIM115
        self._lock = threading.Lock()

    def close(self) -> None:
        self._file.raw.close()  # skips the flush, which would raise again on a full disk

    def append(self, rows: Ragged) -> Array:
        """Return the byte position of each row."""
        with self._lock:
            try:
                start = self._file.seek(0, os.SEEK_END)
                self._file.write(rows.values.data)
                self._file.flush()
            except OSError as error:
                raise DedupError(
                    f"cannot write a temporary file in {tempfile.gettempdir()}: {describe(error)}. "
                    "Set TMPDIR to a folder with more room."
                ) from error
        positions: Array = start + rows.offsets[:-1] * 8
        return positions

    def load(self, positions: Array, sizes: Array) -> Ragged:
        offsets = offsets_of(sizes)
        rows = Ragged(np.empty(offsets[-1], np.uint64), offsets)
        descriptor, address = self._file.fileno(), rows.values.ctypes.data
        if not (hasattr(os, "pread") and _read_rows(descriptor, positions, offsets * 8, address)):
            with self._lock:
                for row, position in enumerate(positions.tolist()):
                    self._file.seek(position)
                    self._file.readinto(rows[row].data)
        return rows


@kernel
def _read_rows(descriptor: int, positions: Array, byte_offsets: Array, address: int) -> bool:
    """Read neighbouring rows in one call. False if any call falls short."""
    first = 0
    for row in range(len(positions)):
        size = byte_offsets[row + 1] - byte_offsets[first]
        if row + 1 == len(positions) or positions[row + 1] != positions[first] + size:
            if _pread(descriptor, np.uintp(address + byte_offsets[first]), size, positions[first]) != size:
                return False
            first = row + 1
    return True
