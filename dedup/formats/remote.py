"""Files behind fsspec URLs."""

from __future__ import annotations

import hashlib
import io
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from urllib.parse import unquote, urlsplit

import fsspec

from dedup.errors import DedupError, UsageError, describe
from dedup.formats.files import InputFile, LocalFile
from dedup.monitor import monitor

_VERSION_KEYS = ("ETag", "etag", "generation", "md5Hash", "CRC", "mtime", "LastModified", "last_modified", "created")


class Download(InputFile):
    """A web server may answer differently each time, so it is asked once."""

    def __init__(self, url: str, copy: LocalFile) -> None:
        self.name, self.size, self._copy = url, copy.size, copy
        parts = urlsplit(url)
        self.path = _as_path(f"{parts.hostname}/{unquote(parts.path).strip('/') or 'index'}")
        self.base = posixpath.dirname(self.path)
        with copy.open_raw() as stream:
            self.stamp = hashlib.file_digest(stream, "sha256").hexdigest()

    def open_raw(self) -> io.BufferedReader[Any]:
        return self._copy.open_raw()


class StoredFile(InputFile):
    """A file in an object store or on another file system, read in place."""

    def __init__(self, url: str, system: Any, details: dict[str, Any], base: str) -> None:
        self.name, self.size, self.stamp = url, details["size"] or 0, _stamp(details)
        self._system, self._key = system, details["name"]
        self.path, self.base = _as_path(self._key), _as_path(base)

    def open_raw(self) -> io.BufferedReader[Any]:
        with as_os_error():
            return io.BufferedReader(_Stream(self._system.open(self._key, "rb")), 1 << 16)

    def _has_changed(self) -> bool:
        with as_os_error():
            self._system.invalidate_cache()
            return _stamp(self._system.info(self._key)) != self.stamp


class _Stream(io.RawIOBase):
    def __init__(self, file: Any) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with as_os_error():
            data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        with as_os_error():
            self._file.seek(offset, whence)
            return int(self._file.tell())

    def close(self) -> None:
        self._file.close()
        super().close()


@contextmanager
def as_os_error() -> Iterator[None]:
    """Each file system has errors of its own."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(5, describe(error)) from error


def local_path(url: str) -> str | None:
    return str(fsspec.core.strip_protocol(url)) if url.startswith(("file://", "local://")) else None


def remote_files(url: str, is_hidden: Callable[[str], bool]) -> list[InputFile]:
    try:
        system, path = fsspec.url_to_fs(url)
    except (ImportError, ValueError, TypeError, OSError) as error:
        raise UsageError(f"{url}: {describe(error)}") from None
    try:
        with as_os_error():
            if _is_web(url):
                return [_download(url, system)]
            return _listed(url, system, path, is_hidden)
    except FileNotFoundError as error:
        # The HTTP file system calls every failure a missing file.
        raise UsageError(f"{url}: {error.__cause__ or 'no such file or folder'}") from None
    except OSError as error:
        raise DedupError(f"{url}: {describe(error)}") from error


def is_missing(url: str) -> bool:
    """True only when the other side says so."""
    try:
        system, path = fsspec.url_to_fs(url)
        system.info(path)
    except FileNotFoundError as error:
        return not _is_web(url) or getattr(error.__cause__, "status", None) in (404, 410)
    except Exception:
        return False
    return False


def _is_web(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def _download(url: str, system: Any) -> Download:
    from aiohttp import ClientTimeout

    # aiohttp's default would end any download after five minutes.
    patience = ClientTimeout(total=None, sock_connect=60, sock_read=300)
    with system.open(url, "rb", block_size=0, size=-1, timeout=patience) as stream:
        return Download(url, LocalFile.spooled(url, stream))


def _listed(url: str, system: Any, path: str, is_hidden: Callable[[str], bool]) -> list[InputFile]:
    if system.isfile(path):
        return [StoredFile(url, system, system.info(path), posixpath.dirname(path))]
    if pattern := re.search(r"[*?\[]", path):
        base, found = posixpath.dirname(path[: pattern.start()]), system.glob(path, detail=True)
    else:
        base, found = path, system.find(path, detail=True)
    if not found and not system.isdir(path):
        raise FileNotFoundError
    outer = "".join(url.partition("::")[1:])  # of a chain such as zip://*.txt::s3://bucket/all.zip
    files: list[InputFile] = []
    for key, details in sorted(found.items()):
        if any(map(is_hidden, key.removeprefix(base).split("/"))):
            monitor().counts["hidden"] += 1
        elif details["type"] == "file":
            files.append(StoredFile(system.unstrip_protocol(key) + outer, system, details, base))
    return files


def _stamp(details: dict[str, Any]) -> str:
    """A listing and a question about one file give different details, and the same ones in different forms."""
    version = next((details[key] for key in _VERSION_KEYS if details.get(key)), "")
    return f"{details['size']} {version.timestamp() if isinstance(version, datetime) else version}".replace('"', "")


def _as_path(name: str) -> str:
    """Absolute and without "..", so that it cannot lead out of an output folder."""
    return posixpath.normpath("/" + name.lstrip("/"))
