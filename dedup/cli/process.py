"""Settings for a process that runs one command and ends. A program that imports the library gets none of them."""

import atexit
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def prepare() -> None:
    # Imports and rows make many objects and no cycles, and every collection would walk them all.
    gc.set_threshold(1_000_000, 20, 20)
    # A thread that comes back from a kernel would otherwise wait 5 ms for the interpreter.
    sys.setswitchinterval(0.0005)
    # Handlers run in reverse order, so this one is the last. It spares the shutdown a walk over every object.
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads would spin for a tenth of a second after NumPy's import, on cores that we need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    _keep_freed_memory()


def _keep_freed_memory() -> None:
    """glibc would give each batch's buffers back to the system, and the next batch would fault them in again."""
    if "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", ()):
        import ctypes

        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 64 << 20)
        set_option(_M_TOP_PAD, 8 << 20)
