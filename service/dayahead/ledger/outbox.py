"""One message for each revision and destination, kept until it has been delivered and as a record afterwards."""

from datetime import date, datetime

from dayahead.ledger.database import Database, Record

_ONE = "destination = ? AND day = ? AND revision = ?"


class Message(Record):
    destination: str
    day: date
    revision: int
    key: str
    """The same in every attempt, so that a receiver can drop repeats."""
    queued_at: datetime
    next_attempt_at: datetime
    attempts: int
    delivered_at: datetime | None
    error: str | None
    """Why the last attempt failed."""


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, destination: str, day: date, revision: int, key: str, now: datetime) -> None:
        statement = """INSERT OR IGNORE INTO outbox (destination, day, revision, key, queued_at, next_attempt_at)
            VALUES (?, ?, ?, ?, ?5, ?5)"""
        with self._database.writing() as transaction:
            transaction.run(statement, destination, day, revision, key, now)

    def delivered(self, message: Message, now: datetime) -> None:
        self._attempted(message, "delivered_at = ?, error = NULL", now)

    def failed(self, message: Message, error: str, next_attempt_at: datetime) -> None:
        self._attempted(message, "error = ?, next_attempt_at = ?", error, next_attempt_at)

    def undelivered(self) -> list[Message]:
        """Oldest first."""
        return self._select("WHERE delivered_at IS NULL ORDER BY rowid")

    def since(self, destination: str, day: date) -> list[Message]:
        return self._select("WHERE destination = ? AND day >= ?", destination, day)

    def first_day(self, destination: str) -> date | None:
        first = self._select("WHERE destination = ? ORDER BY day LIMIT 1", destination)
        return first[0].day if first else None

    def recent(self, count: int) -> list[Message]:
        """Newest first."""
        return self._select("ORDER BY rowid DESC LIMIT ?", count)

    def _attempted(self, message: Message, columns: str, *values: object) -> None:
        statement = f"UPDATE outbox SET attempts = attempts + 1, {columns} WHERE {_ONE}"
        with self._database.writing() as transaction:
            transaction.run(statement, *values, message.destination, message.day, message.revision)

    def _select(self, clause: str, *values: object) -> list[Message]:
        return [Message(**row) for row in self._database.read(f"SELECT * FROM outbox {clause}", *values)]
