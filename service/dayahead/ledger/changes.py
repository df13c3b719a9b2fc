"""Who changed what, and when. Each entry is written in the transaction of the change itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from dayahead.ledger.database import Database, Record, Transaction

PUSHES = ("push measurements", "report unit states")
"""The actions of control systems, which come every few minutes."""
NO_PUSH = f"action NOT IN {PUSHES}"
_PAGE = 5000
_INDEXES = (
    f"CREATE INDEX IF NOT EXISTS changes_without_pushes ON changes (id) WHERE {NO_PUSH}",
    'CREATE INDEX IF NOT EXISTS events_by_end ON events ("end")',
)
"""An index alters no record and so needs no new format. An older ledger gains these with its next change."""


class Change(Record):
    id: int
    time: datetime
    author: str
    action: str
    detail: str


@dataclass(frozen=True)
class Selection:
    author: str | None = None
    action: str | None = None
    text: str | None = None
    """A part of the detail."""
    since: datetime | None = None
    until: datetime | None = None
    before: int | None = None
    """The id at which the page before ended."""
    pushes: bool = True


EVERYTHING, WITHOUT_PUSHES = Selection(), Selection(pushes=False)


def note(transaction: Transaction, author: str, now: datetime, action: str, detail: str) -> None:
    for statement in _INDEXES:
        transaction.run(statement)
    transaction.insert("changes", time=now, author=author, action=action, detail=detail)


class Changes:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, author: str, now: datetime, action: str, detail: str) -> None:
        """Record a change that was made outside the ledger."""
        with self._database.writing() as transaction:
            note(transaction, author, now, action, detail)

    def recent(self, count: int, selection: Selection = EVERYTHING) -> list[Change]:
        """Newest first."""
        asked = {
            "author = ?": selection.author,
            "action = ?": selection.action,
            "instr(lower(detail), lower(?))": selection.text,
            "time >= ?": selection.since,
            "time < ?": selection.until,
            "id < ?": selection.before,
        }
        given = {condition: value for condition, value in asked.items() if value not in (None, "")}
        where = " AND ".join(["1" if selection.pushes or selection.action in PUSHES else NO_PUSH, *given])
        query = f"SELECT * FROM changes WHERE {where} ORDER BY id DESC LIMIT ?"
        return [Change(**row) for row in self._database.read(query, *given.values(), count)]

    def every(self, selection: Selection) -> Iterator[Change]:
        """Newest first, and read a page at a time, so that no writer waits for an export."""
        while page := self.recent(_PAGE, selection):
            yield from page
            selection = replace(selection, before=page[-1].id)

    def drop_pushes(self, before: datetime) -> None:
        """The last entry stays whatever it is, or its number would be given out again."""
        old = f"""SELECT id FROM changes WHERE NOT ({NO_PUSH}) AND time < ? AND id > ?
            AND id < (SELECT max(id) FROM changes) ORDER BY id LIMIT {_PAGE}"""
        last = 0
        while rows := self._database.read(old, before, last):
            with self._database.writing() as transaction:
                transaction.run(f"DELETE FROM changes WHERE id IN ({old})", before, last)
            last = rows[-1]["id"]
