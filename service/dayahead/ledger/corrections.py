"""Corrections to the inputs. Like outages, they are cancelled and never erased."""

import json
from dataclasses import asdict
from datetime import UTC, datetime

from pydantic import field_validator

from dayahead.ledger.changes import note
from dayahead.ledger.database import Database, Record
from dayahead.system.corrections import Correction, CorrectionKind


class CorrectionEntry(Record):
    """A correction as someone entered it. It expires at its `end`."""

    id: int
    kind: CorrectionKind
    name: str
    start: datetime
    end: datetime
    values: tuple[float, ...]
    reason: str
    author: str
    entered_at: datetime
    cancelled_by: str | None
    cancelled_at: datetime | None

    @field_validator("values", mode="before")
    @classmethod
    def _from_json(cls, stored: object) -> object:
        return json.loads(stored) if isinstance(stored, str) else stored

    @property
    def correction(self) -> Correction:
        return Correction(self.kind, self.name, self.start, self.end, self.values, self.reason, self.author)


class Corrections:
    def __init__(self, database: Database) -> None:
        self._database = database

    def entries(self, ending_after: datetime) -> list[CorrectionEntry]:
        """Cancelled ones too, in the order of their entry."""
        rows = self._database.read('SELECT * FROM corrections WHERE "end" > ? ORDER BY id', ending_after)
        return [CorrectionEntry(**row) for row in rows]

    def known(self, by: datetime, ending_after: datetime) -> list[Correction]:
        """What had been entered, and not cancelled, at that instant."""
        entered = (each for each in self.entries(ending_after) if each.entered_at <= by)
        return [each.correction for each in entered if each.cancelled_at is None or each.cancelled_at > by]

    def enter(self, correction: Correction, author: str, now: datetime) -> CorrectionEntry:
        fields = asdict(correction) | {"values": json.dumps(correction.values), "author": author}
        with self._database.writing() as transaction:
            entry = CorrectionEntry(**transaction.insert("corrections", entered_at=now, **fields))
            note(transaction, author, now, "enter correction", _described(entry))
        return entry

    def cancel(self, entry_id: int, author: str, now: datetime) -> CorrectionEntry:
        """The entry must exist. Cancelling again changes nothing."""
        query = "SELECT * FROM corrections WHERE id = ?"
        with self._database.writing() as transaction:
            for row in transaction.run(query + " AND cancelled_at IS NULL", entry_id):
                statement = "UPDATE corrections SET cancelled_by = ?, cancelled_at = ? WHERE id = ?"
                transaction.run(statement, author, now, entry_id)
                note(transaction, author, now, "cancel correction", _described(CorrectionEntry(**row)))
            return CorrectionEntry(**transaction.run(query, entry_id)[0])


def _described(entry: CorrectionEntry) -> str:
    start, end = (f"{instant.astimezone(UTC):%Y-%m-%d %H:%M}" for instant in (entry.start, entry.end))
    return f"#{entry.id}: {entry.correction.effect} from {start} to {end} UTC"
