"""Who approved which revision."""

from datetime import date, datetime

from dayahead.ledger import changes
from dayahead.ledger.database import Database, Record


class Approval(Record):
    day: date
    revision: int
    author: str
    time: datetime
    note: str


class Approvals:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, day: date, revision: int, author: str, now: datetime, note: str) -> Approval:
        """The first approval of a revision stands."""
        with self._database.writing() as transaction:
            if rows := transaction.run("SELECT * FROM approvals WHERE day = ? AND revision = ?", day, revision):
                return Approval(**rows[0])
            row = transaction.insert("approvals", day=day, revision=revision, author=author, time=now, note=note)
            changes.note(transaction, author, now, "approve", f"{day} revision {revision}")
        return Approval(**row)

    def of(self, day: date) -> dict[int, Approval]:
        """By revision."""
        rows = self._database.read("SELECT * FROM approvals WHERE day = ? ORDER BY revision", day)
        return {row["revision"]: Approval(**row) for row in rows}
