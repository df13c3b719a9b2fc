"""The file, its schema and its transactions."""

import json
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from dayahead.errors import DayaheadError
from dayahead.files import require_format

FORMAT = 2
FILE_NAME = "ledger.sqlite"

_SCHEMA = """
CREATE TABLE changes (id INTEGER PRIMARY KEY, time TEXT NOT NULL, author TEXT NOT NULL, action TEXT NOT NULL,
    detail TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, unit TEXT NOT NULL, start TEXT NOT NULL,
    "end" TEXT NOT NULL, reason TEXT NOT NULL, available_mw REAL, state TEXT, author TEXT NOT NULL,
    entered_at TEXT NOT NULL, cancelled_by TEXT, cancelled_at TEXT);
CREATE TABLE reports (id INTEGER PRIMARY KEY, unit TEXT NOT NULL, time TEXT NOT NULL, state TEXT NOT NULL,
    power_mw REAL NOT NULL, since TEXT, entered_at TEXT NOT NULL);
CREATE INDEX reports_by_unit ON reports (unit, time);
CREATE TABLE approvals (day TEXT NOT NULL, revision INTEGER NOT NULL, author TEXT NOT NULL, time TEXT NOT NULL,
    note TEXT NOT NULL, PRIMARY KEY (day, revision));
CREATE TABLE runs (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, day TEXT, trigger TEXT NOT NULL,
    author TEXT NOT NULL, outcome TEXT NOT NULL, queued_at TEXT NOT NULL, started_at TEXT, ended_at TEXT,
    stage TEXT NOT NULL DEFAULT '', stages TEXT NOT NULL DEFAULT '{}', revision INTEGER, error TEXT);
CREATE INDEX runs_by_day ON runs (day);
CREATE INDEX runs_by_outcome ON runs (outcome);
CREATE TABLE outbox (destination TEXT NOT NULL, day TEXT NOT NULL, revision INTEGER NOT NULL, key TEXT NOT NULL,
    queued_at TEXT NOT NULL, next_attempt_at TEXT NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, delivered_at TEXT,
    error TEXT, PRIMARY KEY (destination, day, revision));
CREATE INDEX outbox_by_delivery ON outbox (delivered_at)
"""
_CORRECTIONS = """TABLE corrections (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, name TEXT NOT NULL,
    start TEXT NOT NULL, "end" TEXT NOT NULL, "values" TEXT NOT NULL, reason TEXT NOT NULL, author TEXT NOT NULL,
    entered_at TEXT NOT NULL, cancelled_by TEXT, cancelled_at TEXT)"""
"""What format 2 adds. A file of format 1 reads as having no corrections, and gains the table with its next write."""


class LedgerError(DayaheadError):
    """The file could not be read or written. The attempt has changed nothing."""


class DamagedLedger(LedgerError):
    """The file is no sound database."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Transaction:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def run(self, statement: str, *values: object) -> list[dict[str, Any]]:
        return [dict(row) for row in self._connection.execute(statement, [_stored(value) for value in values])]

    def insert(self, table: str, **values: object) -> dict[str, Any]:
        """The stored row, with its defaults. It is read back, as SQLite 3.34 (RHEL 9, Debian 11) cannot return it."""
        columns, marks = ", ".join(f'"{name}"' for name in values), ", ".join("?" * len(values))
        self.run(f"INSERT INTO {table} ({columns}) VALUES ({marks})", *values.values())
        return self.run(f"SELECT * FROM {table} WHERE rowid = last_insert_rowid()")[0]


class Database:
    def __init__(self, site_folder: Path) -> None:
        self.path = site_folder / FILE_NAME
        self.on_damage: Callable[[], None] | None = None
        """Replaces a file that is found damaged. A read is then tried again."""

    def read(self, query: str, *values: object) -> list[dict[str, Any]]:
        try:
            return self._read(query, *values)
        except DamagedLedger:
            if self.on_damage is None:
                raise
            return self._read(query, *values)

    def _read(self, query: str, *values: object) -> list[dict[str, Any]]:
        if not self.path.exists():
            return []
        with self._connected() as connection:
            if (version := self._format(connection)) == 1:
                connection.execute(f"CREATE TEMP {_CORRECTIONS}")
            return Transaction(connection).run(query, *values) if version else []

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """No writer changes the file during the block."""
        with self._connected() as connection:
            connection.execute("BEGIN")
            connection.execute("SELECT 1 FROM sqlite_master").fetchall()  # takes the lock
            yield Transaction(connection)

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """All of the block's statements reach the disk, or none. Writers take turns."""
        if not self.path.exists():
            try:
                self._create()
            except OSError as error:
                raise LedgerError(f"{self.path}: {error.strerror}") from error
        with self._begun() as transaction:
            yield transaction

    def _create(self) -> None:
        """The file appears with its schema, so that one without a schema has surely been emptied."""
        with tempfile.TemporaryDirectory(prefix=".ledger-", dir=self.path.parent) as scratch:
            with (draft := Database(Path(scratch)))._begun():
                pass
            with suppress(OSError):  # another writer was first, or the file system has no hard links
                self.path.hardlink_to(draft.path)

    @contextmanager
    def _begun(self) -> Iterator[Transaction]:
        with self._connected() as connection:
            connection.execute("BEGIN IMMEDIATE")
            if (version := self._format(connection)) < FORMAT:
                first = () if version else _SCHEMA.split(";")
                for statement in (*first, f"CREATE {_CORRECTIONS}", f"PRAGMA user_version = {FORMAT}"):
                    connection.execute(statement)
            yield Transaction(connection)
            connection.execute("COMMIT")

    def copy_to(self, path: Path) -> None:
        """Write a consistent snapshot, even while others write."""
        with self._connected() as connection, closing(sqlite3.connect(path)) as copy:
            connection.backup(copy)

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as connection:
                connection.row_factory = sqlite3.Row
                yield connection
        except sqlite3.OperationalError as error:
            raise LedgerError(f"{self.path}: {error}") from error
        except sqlite3.DatabaseError as error:
            if self.on_damage:
                self.on_damage()
            raise DamagedLedger(f"{self.path}: is damaged ({error}); restore it from a backup") from error

    def _format(self, connection: sqlite3.Connection) -> int:
        """0 for a file without the schema."""
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version:
            require_format(self.path, version, FORMAT)
        return int(version)


def _stored(value: object) -> object:
    """Instants are UTC text of one width, so that they sort as time does."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value) if isinstance(value, dict) else value
