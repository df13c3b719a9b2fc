"""Noticing that the ledger is damaged or has lost records, and going on with what is left of them.

A witness file beside the ledger repeats the records that decide a plan: outages, overrides, corrections, approvals and
the reports of units that are out. It is hidden, so it stays out of backups, and a restored site does not take its age
for a loss.
"""

import json
import sqlite3
from contextlib import closing, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import BaseModel, TypeAdapter

from dayahead.files import read_json, write_atomically
from dayahead.ledger.approvals import Approval
from dayahead.ledger.changes import Change, note
from dayahead.ledger.corrections import CorrectionEntry
from dayahead.ledger.database import FILE_NAME, DamagedLedger, Database, Transaction
from dayahead.ledger.events import Entry, Events
from dayahead.ledger.outbox import Message
from dayahead.ledger.runs import Run
from dayahead.system.assets import State
from dayahead.system.events import Report

FORMAT = 1
WITNESS = ".ledger-witness.json"
_SET_ASIDE = f"{FILE_NAME}.lost-"
_KEYS = {
    "events": ("unit", "start", "entered_at"),
    "corrections": ("kind", "name", "start", "end", "values", "entered_at"),
    "approvals": ("day", "revision"),
    "reports": ("unit", "time", "entered_at"),
}
"""The columns that tell a record from the others of its table, whatever its id."""
_RECENT = timedelta(days=9)
"""Older records bear on no plan that is still to be made."""
_RECORDS: dict[str, TypeAdapter[Any]] = {
    "approvals": TypeAdapter(Approval),
    "changes": TypeAdapter(Change),
    "corrections": TypeAdapter(CorrectionEntry),
    "events": TypeAdapter(Entry),
    "outbox": TypeAdapter(Message),
    "reports": TypeAdapter(Report),
    "runs": TypeAdapter(Run),
}

Row = dict[str, Any]


class _Witness(BaseModel):
    format: int = FORMAT
    last_run: int = 0
    rows: dict[str, list[Row]] = {}


def losses(folder: Path) -> list[str]:
    """A sentence for each loss that nobody has yet acknowledged by removing its file."""
    return [
        f"The ledger was damaged or lost records, so outages, overrides, reports and approvals may be missing. "
        f"Check them, and then remove {path.name}."
        for path in sorted(folder.glob(f"{_SET_ASIDE}*"))
    ]


def recover(folder: Path, now: datetime, *, suspect: bool = False) -> None:
    """If the ledger is damaged or lacks records that it had, mark the loss and put back what can be had.

    `suspect` says that a query has met damage, so every page of the file is checked.
    """
    database = Database(folder)
    if not _trouble(database, now, suspect):
        return
    with FileLock(folder / ".ledger.lock"):
        if not (trouble := _trouble(database, now, suspect)):
            return
        aside = folder / f"{_SET_ASIDE}{now:%Y%m%dT%H%M%S%f}"
        if trouble == "damaged":
            database.path.rename(aside)
            database.path.with_name(f"{FILE_NAME}-journal").unlink(missing_ok=True)
        elif not losses(folder):
            write_atomically(aside, b"")
        witness = _read_witness(folder)
        with database.writing() as transaction:
            if trouble == "damaged":
                _salvage(aside, transaction)
            count = sum(_put_back(transaction, table, row) for table, rows in witness.rows.items() for row in rows)
            note(transaction, "daemon", now, "recover ledger", f"it was {trouble}; {count} records were put back")
        _write_witness(database, now)


def find_trouble(folder: Path, now: datetime) -> str | None:
    """What `recover` would find, without changing anything."""
    return _trouble(Database(folder), now, suspect=False)


def keep_witness(folder: Path, now: datetime) -> None:
    """Bring the witness up to date, unless it is the only one left that has a record."""
    database = Database(folder)
    if database.path.exists():
        with FileLock(folder / ".ledger.lock"):
            if not _trouble(database, now, suspect=False):
                _write_witness(database, now)


def _trouble(database: Database, now: datetime, suspect: bool) -> str | None:
    """The witness is read first, so that it is never the newer of the two."""
    folder = database.path.parent
    witness, is_expected = _read_witness(folder), (folder / WITNESS).exists() or database.path.exists()
    try:
        if suspect and any(row["quick_check"] != "ok" for row in database.read("PRAGMA quick_check(1)")):
            return "damaged"
        if not is_expected:
            return None
        if not database.read("SELECT 1"):  # no file, or one without the schema
            return "emptied"
        if _is_cut_short(database):
            return "damaged"
        if _last_run(database) < witness.last_run:
            return "short of records"
        for table, column in (("events", "end"), ("corrections", "end"), ("approvals", "day")):
            today = now.date().isoformat()
            held = {_key(table, row) for row in database.read(f'SELECT * FROM {table} WHERE "{column}" >= ?', today)}
            if any(row[column] >= today and _key(table, row) not in held for row in witness.rows.get(table, ())):
                return "short of records"
    except DamagedLedger:
        return "damaged"
    return None


def _is_cut_short(database: Database) -> bool:
    """SQLite reads the missing end of a last page as zeros, and does not complain."""
    with database.reading() as transaction:
        return database.path.stat().st_size % transaction.run("PRAGMA page_size")[0]["page_size"] > 0


def _key(table: str, row: Row) -> tuple[object, ...]:
    return tuple(row[column] for column in _KEYS[table])


def _last_run(database: Database) -> int:
    return max((row["last"] or 0 for row in database.read("SELECT max(number) AS last FROM runs")), default=0)


def _read_witness(folder: Path) -> _Witness:
    """One that is damaged knows nothing, and is written again."""
    try:
        return _Witness.model_validate(read_json(folder / WITNESS, FORMAT))
    except (FileNotFoundError, ValueError):
        return _Witness()


def _write_witness(database: Database, now: datetime) -> None:
    if not database.read("SELECT 1"):
        return
    folder, since = database.path.parent, now - _RECENT
    out = (report for report in Events(database).reports(now) if report.state == State.UNAVAILABLE)
    query = "SELECT * FROM reports WHERE unit = ? AND time = ? ORDER BY id"
    rows = {
        "events": database.read('SELECT * FROM events WHERE "end" > ? ORDER BY id', since),
        "corrections": database.read('SELECT * FROM corrections WHERE "end" > ? ORDER BY id', since),
        "approvals": database.read("SELECT * FROM approvals WHERE day >= ? ORDER BY day, revision", since.date()),
        "reports": [row for report in out for row in database.read(query, report.unit, report.time)],
    }
    witness = _Witness(last_run=_last_run(database), rows=rows)
    if witness != _read_witness(folder) or not (folder / WITNESS).exists():
        write_atomically(folder / WITNESS, json.dumps(witness.model_dump()))


def _put_back(transaction: Transaction, table: str, row: Row) -> bool:
    """Whether the ledger lacked the record. It keeps its id, unless that has been given out again."""
    same = " AND ".join(f'"{column}" = ?' for column in _KEYS[table])
    if transaction.run(f"SELECT 1 FROM {table} WHERE {same}", *_key(table, row)):
        if row.get("cancelled_at"):
            statement = f"UPDATE {table} SET cancelled_by = ?, cancelled_at = ? WHERE {same}"
            transaction.run(statement, row["cancelled_by"], row["cancelled_at"], *_key(table, row))
        return False
    if "id" in row and transaction.run(f"SELECT 1 FROM {table} WHERE id = ?", row["id"]):
        row = row | {"id": None}
    transaction.insert(table, **row)
    return True


def _salvage(damaged: Path, transaction: Transaction) -> None:
    """Copy each table's rows from both of its ends, as far as the damage."""
    tables = [row["name"] for row in transaction.run("SELECT name FROM sqlite_master WHERE type = 'table'")]
    with closing(sqlite3.connect(f"{damaged.resolve().as_uri()}?immutable=1", uri=True)) as old:
        old.row_factory = sqlite3.Row
        old.execute("PRAGMA writable_schema = ON")  # lets a file that is cut short be read
        for table in tables:
            for order in ("ASC", "DESC"):
                with suppress(sqlite3.DatabaseError):
                    for row in old.execute(f"SELECT * FROM {table} ORDER BY rowid {order}"):
                        with suppress(sqlite3.IntegrityError, ValueError, TypeError):
                            transaction.insert(table, **_sound(table, dict(row)))
                    break


def _sound(table: str, row: Row) -> Row:
    """The row, or ValueError: a torn page can give rows that SQLite reads and that make no sense."""
    if any(isinstance(value, str) and "\0" in value for value in row.values()):
        raise ValueError("it is torn")
    if record := _RECORDS.get(table):
        record.validate_python(row | {"stages": json.loads(row["stages"])} if table == "runs" else row)
    return row
