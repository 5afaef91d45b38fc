"""The tables of an index (see docs/development/index-format.md), and quick ways to read and write their rows.

A change to the tables needs a new format version and a migration.
"""

import json
from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Select,
    Table,
    Text,
    TypeDecorator,
    bindparam,
    func,
    select,
)
from sqlalchemy.dialects import sqlite

FORMAT_VERSION = 2
_ROWS_AT_ONCE = 128
Row = Any  # a row of a result, whose type parameters differ between releases of SQLAlchemy


def storable(name: str | None) -> str | bytes | None:
    """Return a name as SQLite can store it. One with a lone surrogate is no valid TEXT, so it becomes a BLOB."""
    if name is None or name.isascii():
        return name
    try:
        name.encode()
    except UnicodeEncodeError:
        return name.encode("utf-8", "surrogatepass")
    return name


class Name(TypeDecorator[str]):
    """A column of ids or paths, which may hold lone surrogates."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Any) -> str | bytes | None:
        return storable(value)

    def process_result_value(self, value: Any, dialect: Any) -> str | None:
        return value.decode("utf-8", "surrogatepass") if isinstance(value, bytes) else value


metadata = MetaData()

properties = Table(
    "properties",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)
files = Table(
    "files",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("path", Name, nullable=False, unique=True),
    Column("name", Name, nullable=False, index=True),
    Column("stamp", Text, nullable=False),
    Column("first_document", Integer, nullable=False),
    Column("read_with", Text),
)
documents = Table(
    "documents",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("id", Name, nullable=False, unique=True),
    Column("given_id", Name),
    Column("at", Name, nullable=False),
    Column("file", Integer, index=True),
    Column("digest", Integer, nullable=False),
)
Index("ix_documents_given_id", documents.c.given_id, sqlite_where=documents.c.given_id.is_not(None))
copies = Table(
    "copies",
    metadata,
    Column("document", Integer, nullable=False, index=True),
    Column("file", Integer),
    Column("at", Name, nullable=False),
)
summaries = Table(
    "summaries",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("shingles", Integer, nullable=False),
    Column("samples", Integer, nullable=False),
    Column("parities", LargeBinary, nullable=False),
)
filters = Table(
    "filters",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("bits", LargeBinary, nullable=False),
)
contents = Table(
    "contents",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("signature", LargeBinary, nullable=False),
    Column("content", LargeBinary, nullable=False),
)
details = Table(
    "details",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("json", Text, nullable=False),
)
segments = Table(
    "segments",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("bits", Integer, nullable=False),
    Column("entries", Integer, nullable=False),
)
blocks = Table(
    "blocks",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("entries", LargeBinary, nullable=False),
)
recent = Table(
    "recent",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("bands", LargeBinary, nullable=False),
    Column("samples", LargeBinary, nullable=False),
)


def format_version(connection: Connection) -> int:
    """Return the version of the file, which is 0 until its tables are made."""
    return int(run_sql(connection, "PRAGMA user_version")[0][0])


def migrate(connection: Connection) -> None:
    """Bring an index of an earlier format up to date, within the caller's transaction."""
    if format_version(connection) == 1:
        details.create(connection)
        recent.create(connection)
        connection.exec_driver_sql("PRAGMA user_version = 2")


def is_listed(column: ColumnElement[Any]) -> ColumnElement[bool]:
    """Return the condition that a column has one of the integers that `listed` passes to the statement."""
    return column.in_(select(func.json_each(bindparam("listed")).table_valued("value").c.value))


def listed(numbers: Iterable[int]) -> dict[str, str]:
    """Return the parameter for `is_listed`. It is one JSON array, so SQLite sets no limit on its length."""
    return {"listed": json.dumps(list(numbers))}


def fetch(connection: Connection, statement: Select[Any], numbers: Iterable[int]) -> list[Row]:
    """Run a statement with `is_listed`, and return its rows as plain tuples."""
    sql, defaults = _compiled(statement)
    return run_sql(connection, sql, defaults | listed(numbers))


def run_sql(connection: Connection, sql: str, parameters: Any = ()) -> list[Row]:
    """Run SQL on the driver itself and return its rows. SQLAlchemy would take longer than a small statement does."""
    driver: Any = connection.connection.dbapi_connection
    rows: list[Row] = driver.execute(sql, parameters).fetchall()
    return rows


@cache
def _compiled(statement: Select[Any]) -> tuple[str, dict[str, Any]]:
    compiled = statement.compile(dialect=sqlite.dialect(paramstyle="named"))
    return str(compiled), dict(compiled.params)


def insert_rows(connection: Connection, table: Table, rows: list[tuple[Any, ...]]) -> None:
    """Insert rows that have a value for every column.

    One statement takes many rows, because after each statement the driver must wait for the GIL.
    """
    whole = len(rows) - len(rows) % _ROWS_AT_ONCE
    for start in range(0, whole, _ROWS_AT_ONCE):
        run_sql(connection, _insert(table, _ROWS_AT_ONCE), [*chain.from_iterable(rows[start : start + _ROWS_AT_ONCE])])
    for row in rows[whole:]:
        run_sql(connection, _insert(table, 1), row)


@cache
def _insert(table: Table, rows: int) -> str:
    # OR FAIL spares SQLite a journal for the statement. An error ends the whole transaction anyway.
    marks = f"({','.join('?' * len(table.c))})"
    return f"INSERT OR FAIL INTO {table.name} VALUES {','.join([marks] * rows)}"


def read_property(connection: Connection, name: str) -> Any:
    return json.loads(run_sql(connection, "SELECT value FROM properties WHERE name = ?", (name,))[0][0])


def write_property(connection: Connection, name: str, value: Any) -> None:
    upsert = "INSERT INTO properties VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"
    run_sql(connection, upsert, (name, json.dumps(value)))
