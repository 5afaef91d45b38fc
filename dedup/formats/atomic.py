"""Outputs appear whole or not at all: they are written under a hidden name and renamed at the end."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from dedup.errors import DedupError, describe
from dedup.formats import compression


def is_device(path: str) -> bool:
    """True for /dev/null, /dev/stdout and pipes, which are written to and never replaced."""
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return special or path.startswith(("/dev/std", "/dev/fd/"))


@contextmanager
def staged(path: str) -> Iterator[str]:
    """A name to build a file or folder under. It replaces `path` if the block succeeds, and vanishes if not."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    hidden = os.path.join(folder, f".dedup-{os.urandom(6).hex()}")
    partial, replaced = f"{hidden}.partial", f"{hidden}.old"
    try:
        if is_device(path):
            yield path
            return
        os.makedirs(folder, exist_ok=True)
        yield partial
        if os.path.isdir(target) or (os.path.isdir(partial) and os.path.exists(target)):
            os.rename(target, replaced)
        os.replace(partial, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DedupError(f"cannot write {path}: {describe(error)}") from error
    finally:
        if os.path.exists(replaced) and not os.path.exists(target):
            os.rename(replaced, target)
        _delete(partial)
        _delete(replaced)


def _delete(path: str) -> None:
    if os.path.isdir(path):
        shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        os.unlink(path)


@contextmanager
def open_compressed(path: str, name: str, threads: int) -> Iterator[IO[bytes]]:
    """Write to `path`, compressed as the extension of `name` says."""
    with open(path, "ab" if is_device(path) else "wb") as raw:
        chosen = compression.by_name(name)
        with chosen.writer(raw, threads) if chosen else raw as stream:
            yield stream
