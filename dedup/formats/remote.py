"""Lists and opens the input files behind URLs: on a web server, or in a store that fsspec can open."""

from __future__ import annotations

import errno
import hashlib
import io
import os
import posixpath
import secrets
import tempfile
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from functools import lru_cache
from typing import Any
from urllib.parse import unquote, urlsplit

import fsspec

from dedup.core.errors import DedupError, UsageError, describe
from dedup.core.monitor import monitor
from dedup.core.redaction import is_redacted, redacted
from dedup.formats.files import InputFile, LocalFile, is_web
from dedup.formats.stores import WILDCARD, Details, as_os_error, open_store

# fsspec promises only a file's name, size and type. These are the stores' own words for its version or its date.
_VERSION_KEYS = (
    *("ETag", "etag", "generation", "md5Hash", "CRC", "blob_id", "sha", "hex"),
    *("mtime", "LastModified", "last_modified", "modify", "modificationTime"),
)
# A file is opened several times to find its format, so its start is kept. Most documents are no longer than that.
_START_BYTES, _STARTS_KEPT = 1 << 20, 16
_HADOOP_MARKER = "_$folder$"


class Download(InputFile):
    """A file from a web server, which may answer differently each time and is therefore asked once."""

    def __init__(self, copy: LocalFile) -> None:
        self.name, self.size, self._copy = copy.name, copy.size, copy
        parts = urlsplit(self.name)
        self.path = _as_path(f"{parts.hostname}/{unquote(parts.path).strip('/') or 'index'}")
        self.base = posixpath.dirname(self.path)
        with copy.open_raw() as stream:
            self.stamp = hashlib.file_digest(stream, "sha256").hexdigest()

    @property
    def identity(self) -> object:
        return self.name, self.stamp  # two logins may get different files from one address

    def open_unchecked(self) -> Any:
        return self._copy.open_unchecked()


class StoredFile(InputFile):
    """A file in an object store or on another file system, read in place."""

    def __init__(self, url: str, system: Any, details: Details, base: str) -> None:
        self.name, self.size = redacted(url), details["size"] or 0
        self._system, self._key, self._version = system, details["name"], _version(system, details)
        self.path, self.base = _as_path(self._key), _as_path(base)
        self.allows_threads = bool(system.async_impl)  # FTP and the like have one connection for all files
        # Without a version a change cannot be seen, so no index or work folder may recognise the file.
        self.stamp = f"{details['size']} {self._version or secrets.token_hex()}"

    def open_unchecked(self) -> Any:
        return _Stream(_start_of(self), self.size, self.open_in_store)

    def open_in_store(self, **options: Any) -> Any:
        return self._system.open(self._key, "rb", **options)

    def _has_changed(self) -> bool:
        with as_os_error():
            self._system.invalidate_cache()
            details = self._system.info(self._key)
        return (details["size"] or 0, _version(self._system, details)) != (self.size, self._version)


@lru_cache(_STARTS_KEPT)
def _start_of(file: StoredFile) -> bytes:
    """Fetch the first bytes of a file, or all of a small one, in one request."""
    start = b""
    with as_os_error(), file.open_in_store(block_size=_START_BYTES) as stream:
        while len(start) < _START_BYTES and (part := stream.read(_START_BYTES - len(start))):
            start += part
    if len(start) < min(file.size, _START_BYTES):
        raise OSError(errno.EIO, f"it ends after {len(start):,} of its {file.size:,} bytes")
    return start


class _Stream(io.RawIOBase):
    """The bytes of a stored file. The store is asked only for those that lie beyond `start`."""

    def __init__(self, start: bytes, size: int, open_file: Callable[[], Any]) -> None:
        self._start, self._size, self._open_file, self._position = start, max(size, len(start)), open_file, 0
        self._file: Any = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start[self._position : self._position + len(buffer)]
        if not data and len(self._start) == _START_BYTES:
            data = self._read_from_store(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _read_from_store(self, count: int) -> bytes:
        with as_os_error():
            if self._file is None:
                self._file = self._open_file()
            if self._file.tell() != self._position:
                self._file.seek(self._position)
            return bytes(self._file.read(count))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "the file is too short")
        self._position = position
        return position

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()


def local_path(url: str) -> str | None:
    """Return the path of a file:// URL, or None for any other URL."""
    return str(fsspec.core.strip_protocol(url)) if url.startswith(("file://", "local://")) else None


def remote_files(url: str, is_hidden: Callable[[str], bool]) -> list[InputFile]:
    """Return the file at a URL, the files in the folder there, or else the files that match it as a glob."""
    if is_web(url):
        return [_download(url)]
    system, path = open_store(url, **_chain_options(url))
    try:
        with as_os_error():
            return _listed(url, system, path, is_hidden)
    except FileNotFoundError:
        raise UsageError(f"{redacted(url)}: no such file or folder") from None
    except OSError as error:
        raise DedupError(f"{redacted(url)}: {describe(error)}") from error


def is_missing(url: str) -> bool:
    """Tell whether the other side says that a file is gone. It may say so falsely when asked without the password."""
    if is_redacted(url):
        return False
    if is_web(url):
        from dedup.formats import web

        return web.is_missing(url)
    try:
        system, path = fsspec.url_to_fs(url, **_chain_options(url))
        system.invalidate_cache()
        system.info(path)
    except FileNotFoundError as error:
        # fsspec calls every failure of a web server at the end of a chain a missing file.
        return not _chain_options(url) or getattr(error.__cause__, "status", None) in (404, 410)
    except Exception:
        return False
    return False


def _download(url: str) -> Download:
    from dedup.formats import web

    descriptor, path = tempfile.mkstemp(prefix="dedup-")
    with ExitStack() as cleanup:
        cleanup.callback(os.unlink, path)
        try:
            with open(descriptor, "wb") as body:
                web.download(url, body)
        except web.FetchError as error:
            if error.is_missing:
                raise UsageError(f"{redacted(url)}: no such file; {error}") from None
            raise DedupError(f"{redacted(url)}: {error}") from None
        copy = LocalFile(redacted(url), path, None, os.stat(path))
        weakref.finalize(copy, cleanup.pop_all().close)
    return Download(copy)


def _chain_options(url: str) -> dict[str, Any]:
    """Let a chain such as `zip://*.txt::https://host/all.zip` use the proxy, and send its URL as it is spelled."""
    outermost = url.rpartition("::")[2]
    if not is_web(outermost):
        return {}
    return {urlsplit(outermost).scheme: {"encoded": " " not in outermost, "client_kwargs": {"trust_env": True}}}


def _listed(url: str, system: Any, path: str, is_hidden: Callable[[str], bool]) -> list[InputFile]:
    system.invalidate_cache()
    wildcard = WILDCARD.search(path)
    try:
        named = system.info(path)
    except (FileNotFoundError, PermissionError):  # S3 may answer "forbidden" for a name that it does not have
        if not wildcard:
            raise
        base = posixpath.dirname(path[: wildcard.start()])
        if not (found := system.glob(path, detail=True)):
            raise
    else:
        is_file = named["type"] == "file"
        base, found = path, {} if is_file and named["size"] != 0 else system.find(path, detail=True)
        if is_file and found.keys() <= {path, named["name"]}:  # or else it marks a folder
            return [StoredFile(url, system, named, posixpath.dirname(path))]
    outer = "".join(url.partition("::")[1:])  # of a chain such as zip://*.txt::s3://bucket/all.zip
    files: list[InputFile] = []
    for key, details in sorted(_without_folders(found).items()):
        if any(map(is_hidden, key.removeprefix(base).split("/"))):
            monitor().summary.hidden += 1
        else:
            files.append(StoredFile(system.unstrip_protocol(key) + outer, system, details, base))
    return files


def _without_folders(found: dict[str, Details]) -> dict[str, Details]:
    """Leave out folders, and the empty objects by which consoles and Hadoop mark a folder in an object store."""
    folders = {key[:end] for key in found for end, character in enumerate(key) if character == "/"}
    return {
        key: details
        for key, details in found.items()
        if details["type"] == "file"
        and (details["size"] or not (key in folders or key.endswith(("/", _HADOOP_MARKER))))
    }


def _version(system: Any, details: Details) -> str:
    """Return what changes with a file's content, spelled alike in a listing and in the details of that file alone."""
    keys = ("created",) if system.protocol == "memory" else _VERSION_KEYS  # there, each write creates the file anew
    version = next((details[key] for key in keys if details.get(key)), "")
    return str(version.timestamp() if isinstance(version, datetime) else version).replace('"', "")


def _as_path(name: str) -> str:
    """Make a name absolute and free of "..", so that it cannot lead out of an output folder."""
    return posixpath.normpath("/" + name.lstrip("/"))
