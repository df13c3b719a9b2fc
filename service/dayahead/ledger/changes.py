"""Who changed what, and when. Each entry is written in the transaction of the change itself."""

from datetime import datetime

from dayahead.ledger.database import Database, Record, Transaction


class Change(Record):
    id: int
    time: datetime
    author: str
    action: str
    detail: str


def note(transaction: Transaction, author: str, now: datetime, action: str, detail: str) -> None:
    transaction.insert("changes", time=now, author=author, action=action, detail=detail)


class Changes:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, author: str, now: datetime, action: str, detail: str) -> None:
        """Record a change that was made outside the ledger."""
        with self._database.writing() as transaction:
            note(transaction, author, now, action, detail)

    def recent(self, count: int) -> list[Change]:
        """Newest first."""
        return [Change(**row) for row in self._database.read("SELECT * FROM changes ORDER BY id DESC LIMIT ?", count)]
