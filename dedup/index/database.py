"""Opens an index file safely, runs its transactions, and puts SQLite's errors into the user's words."""

import os
import sqlite3
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, QueuePool, create_engine
from sqlalchemy.exc import DBAPIError

from dedup.core.errors import DedupError, UsageError
from dedup.core.monitor import monitor
from dedup.formats.paths import is_on_network
from dedup.index.header import APPLICATION_ID, is_index, open_indexes
from dedup.index.schema import FORMAT_VERSION, Row, format_version, metadata, migrate, run_sql

WAIT = 30.0
_WAIT_STEP = 0.2
_PAGE_BYTES = 16384
_CACHE_KIB = 32768
_LOG_BYTES_KEPT = 1 << 26


class Database:
    """An open index file, which any thread may use.

    With `initialise`, a missing index is created, and that function fills its new tables.
    """

    def __init__(self, path: str, wait: float = WAIT, initialise: Callable[[Connection], None] | None = None) -> None:
        self.path, self._real_path, self._wait = path, os.path.realpath(path), wait
        self._check_file(creating=initialise is not None)
        if is_on_network(self._real_path):
            monitor().warn(
                f"{path} lies on a network file system, where SQLite cannot keep machines apart; "
                "use it from one machine at a time, or it may be damaged"
            )
        connect = partial(_connect, self._real_path, WAIT)
        self._engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, max_overflow=-1)
        self._writer = _Writer(path, self._real_path, wait)
        open_indexes[self._real_path] += 1
        self._closer = weakref.finalize(self, _close, self._engine, self._writer, self._real_path)
        try:
            self.is_new = self._check_version(initialise)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._closer()

    def discard(self) -> None:
        """Close and delete the file, unless another process has it open."""
        self.close()
        if not os.path.exists(f"{self._real_path}-wal"):
            with suppress(OSError):
                os.unlink(self._real_path)

    @contextmanager
    def reading(self, scattered: bool = False) -> Iterator[Connection]:
        """Give a connection that sees one snapshot. It neither waits for a writer nor holds one up.

        For `scattered` small reads the file is mapped, or each would copy a whole page.
        """
        with self._explaining_errors(), self._engine.connect() as connection:
            if scattered and not connection.info.get("is_mapped"):
                connection.info["is_mapped"] = run_sql(connection, f"PRAGMA mmap_size = {1 << 40}")
            run_sql(connection, "BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Give a connection in a transaction that commits if the block succeeds. It migrates an earlier format."""
        with self._explaining_errors(), self._writer.transaction() as connection:
            yield connection

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        if not self._closer.alive:
            raise UsageError(f"the index {self.path} is closed")
        try:
            yield
        except (DBAPIError, sqlite3.Error) as error:
            raise DedupError(f"{self.path}: {self._explain(getattr(error, 'orig', error))}") from error

    def _check_file(self, creating: bool) -> None:
        if not os.path.exists(self.path):
            if not creating:
                raise UsageError(f"{self.path}: no such index; `dedup index add` creates one")
            if not os.path.isdir(os.path.dirname(self._real_path)):
                raise UsageError(f"{self.path}: there is no folder {os.path.dirname(self.path)}")
        elif not os.access(self.path, os.R_OK):
            raise DedupError(f"{self.path}: Permission denied")
        elif not (is_index(self.path) or (os.path.isfile(self.path) and os.path.getsize(self.path) == 0)):
            raise DedupError(f"{self.path} is not a dedup index; it was left untouched")

    def _check_version(self, initialise: Callable[[Connection], None] | None) -> bool:
        """Refuse a newer format, and make the tables of an empty file. Return whether they were made."""
        with self.reading() as connection:
            version = format_version(connection)
        if version > FORMAT_VERSION:
            raise DedupError(
                f"{self.path} has index format {version}, but this release reads formats up to {FORMAT_VERSION}; "
                "upgrade dedup. The file was left untouched."
            )
        if version:
            return False
        if initialise is None:
            raise DedupError(f"{self.path} is empty, not a dedup index; `dedup index add` fills it")
        with self.writing() as connection:
            if format_version(connection):  # another process was quicker
                return False
            connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.exec_driver_sql(f"PRAGMA user_version = {FORMAT_VERSION}")
            metadata.create_all(connection, checkfirst=False)
            initialise(connection)
        return True

    def _explain(self, error: BaseException) -> str:
        match _code(error):
            case sqlite3.SQLITE_BUSY:
                return f"another process still writes to this index after {self._wait:g} s; try later, or raise --wait"
            case sqlite3.SQLITE_FULL:
                return "the disk is full. The index is sound; make room and run the command again to finish"
            case sqlite3.SQLITE_IOERR:
                return f"{error}; is the disk full? The index is sound; run the command again to finish"
            case sqlite3.SQLITE_READONLY:
                return "the index or its folder is read-only, so it can be searched but not changed"
            case sqlite3.SQLITE_CANTOPEN:
                return "cannot open or create the index; check the permissions of its folder"
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
                return f"the index is damaged ({error}); restore it from a copy, or build it again"
        return str(error)


class _Writer:
    """The one connection through which a process writes. It stays open, as connecting costs more than a small write."""

    def __init__(self, path: str, real_path: str, wait: float) -> None:
        self._path, self._wait = path, wait
        self._engine = create_engine("sqlite://", creator=partial(_connect, real_path, _WAIT_STEP), poolclass=NullPool)
        self._connection: Connection | None = None
        self._is_ready = self._is_closed = False  # ready once the file has a log and the present format
        # Threads queue at this lock. Left to SQLite's own, they would poll it, and some would starve.
        self._lock = threading.Lock()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        if not self._lock.acquire(timeout=min(self._wait, threading.TIMEOUT_MAX)):
            raise DedupError(f"{self._path}: another thread still writes to this index after {self._wait:g} s")
        keep = False
        try:
            connection = self._connection = self._connection or self._engine.connect()
            # The first transaction goes without a log, so that the file's own header marks it as an index.
            has_tables = self._is_ready or bool(self._run_patiently(connection, "PRAGMA user_version")[0][0])
            if has_tables and not self._is_ready:
                self._run_patiently(connection, "PRAGMA journal_mode = WAL")
            self._run_patiently(connection, "BEGIN IMMEDIATE")
            if not self._is_ready:
                migrate(connection)
            yield connection
            self._run_patiently(connection, "COMMIT")
            self._is_ready, keep = has_tables, True
        finally:
            try:
                if self._is_closed or not keep:
                    self._disconnect()  # which rolls back
            finally:
                self._lock.release()

    def close(self) -> None:
        """Disconnect now or, if a thread is writing, when it has finished."""
        self._is_closed = True
        if self._lock.acquire(blocking=False):
            try:
                self._disconnect()
            finally:
                self._lock.release()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()

    def _run_patiently(self, connection: Connection, sql: str) -> list[Row]:
        """Run a statement, and wait for other processes in short steps, because SQLite ignores Ctrl-C as it waits."""
        deadline = time.monotonic() + self._wait
        while True:
            try:
                return run_sql(connection, sql)
            except sqlite3.Error as error:
                if _code(error) != sqlite3.SQLITE_BUSY or not self._wait:
                    raise
                monitor().note(f"Waiting up to {self._wait:g} s for another process that writes to {self._path}.")
                if time.monotonic() >= deadline:
                    raise
                time.sleep(0.001)  # SQLite does not wait at all if two processes turn the log on at once


def _connect(path: str, timeout: float) -> sqlite3.Connection:
    if not os.path.exists(path) or (os.access(path, os.W_OK) and os.access(os.path.dirname(path), os.W_OK)):
        mode = "rwc"
    else:  # with no log to read, a reader must not create one: it may be unable to, and the owner could not use it
        mode = "ro" if os.path.exists(f"{path}-wal") else "ro&immutable=1"
    uri = f"{Path(path).as_uri()}?mode={mode}"
    connection = sqlite3.connect(uri, timeout=WAIT, isolation_level=None, check_same_thread=False, uri=True)
    connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
    connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES_KEPT}")
    # With a log, this cannot damage the file. A power cut may undo the last transactions, which a rerun repeats.
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute("PRAGMA trusted_schema = OFF")
    connection.execute(f"PRAGMA busy_timeout = {int(1000 * timeout)}")
    return connection


def _code(error: BaseException) -> int:
    """Return SQLite's primary result code for an error."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _close(engine: Engine, writer: _Writer, real_path: str) -> None:
    writer.close()
    engine.dispose()
    open_indexes[real_path] -= 1
