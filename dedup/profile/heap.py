"""Keeps the peak memory of a profile from depending on the length of the stream. Only glibc needs this.

A long stream leaves more holes in the heap than a short one, and the report's arrays would come on top of them.
"""

import ctypes
import os

_M_ARENA_MAX = -8
_IS_GLIBC = "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", ())


def share_one_heap() -> None:
    """For a command, before its threads start: the free end of a thread's own heap cannot be released on request."""
    if _IS_GLIBC:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def release_free_memory() -> None:
    if _IS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
