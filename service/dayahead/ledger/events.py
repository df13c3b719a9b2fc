"""Outages, overrides and reported unit states. Any past moment can be asked about, as only retention erases."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from dayahead.ledger.changes import note
from dayahead.ledger.database import Database, Record
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report, Spell

LONGEST_SILENCE = timedelta(hours=1)
"""Two reports of one state that are further apart than this say nothing of the time between them."""
FURTHEST_AHEAD = timedelta(days=1)
"""No report is for a time this long after its entry, so a question about the past need not read all that came since."""
_EVER = datetime(1, 1, 2, tzinfo=UTC)
UNITS = """WITH RECURSIVE units(name) AS (
    SELECT min(unit) FROM reports
    UNION ALL SELECT (SELECT min(unit) FROM reports WHERE unit > name) FROM units WHERE name IS NOT NULL)"""
"""Steps through the index from one unit to the next, where DISTINCT would read every report."""


class Entry(Record):
    """An outage or derate (`available_mw`), or an override (`state`), as someone entered it."""

    id: int
    kind: Literal["outage", "override"]
    unit: str
    start: datetime
    end: datetime
    reason: str
    available_mw: float | None
    state: State | None
    author: str
    entered_at: datetime
    cancelled_by: str | None
    cancelled_at: datetime | None

    @property
    def event(self) -> Outage | Override:
        if self.state is None:
            return Outage(self.unit, self.start, self.end, self.reason, self.available_mw or 0.0)
        return Override(self.unit, self.start, self.end, self.reason, state=self.state)


@dataclass(frozen=True)
class Known:
    outages: tuple[Outage, ...]
    overrides: tuple[Override, ...]
    reports: tuple[Report, ...]
    """The latest of each unit."""


class Events:
    def __init__(self, database: Database) -> None:
        self._database = database

    def known(self, by: datetime, ending_after: datetime = _EVER) -> Known:
        """What had been entered, and not cancelled, at that instant."""
        entered = (
            each for each in sorted(self.entries(ending_after), key=lambda each: each.id) if each.entered_at <= by
        )
        events = [each.event for each in entered if each.cancelled_at is None or each.cancelled_at > by]
        return Known(
            tuple(event for event in events if isinstance(event, Outage)),
            tuple(event for event in events if isinstance(event, Override)),
            self.reports(by),
        )

    def entries(self, ending_after: datetime) -> list[Entry]:
        """Cancelled ones too, in order of their start."""
        rows = self._database.read('SELECT * FROM events WHERE "end" > ? ORDER BY start, id', ending_after)
        return [Entry(**row) for row in rows]

    def enter(self, event: Outage | Override, author: str, now: datetime) -> Entry:
        kind = "outage" if isinstance(event, Outage) else "override"
        with self._database.writing() as transaction:
            entry = Entry(**transaction.insert("events", kind=kind, author=author, entered_at=now, **asdict(event)))
            note(transaction, author, now, f"enter {kind}", _described(entry))
        return entry

    def cancel(self, entry_id: int, author: str, now: datetime) -> Entry | None:
        """None if there is no such entry. Cancelling again changes nothing."""
        query = "SELECT * FROM events WHERE id = ?"
        with self._database.writing() as transaction:
            for row in transaction.run(query + " AND cancelled_at IS NULL", entry_id):
                statement = "UPDATE events SET cancelled_by = ?, cancelled_at = ? WHERE id = ?"
                transaction.run(statement, author, now, entry_id)
                note(transaction, author, now, f"cancel {row['kind']}", _described(Entry(**row)))
            rows = transaction.run(query, entry_id)
        return Entry(**rows[0]) if rows else None

    def overlapping(self, start: datetime, end: datetime) -> list[Entry]:
        return [entry for entry in self.entries(start) if entry.start < end]

    def report(self, reports: Sequence[Report], author: str, now: datetime) -> None:
        with self._database.writing() as transaction:
            for report in reports:
                transaction.insert("reports", entered_at=now, **asdict(report))
            note(transaction, author, now, "report unit states", f"{len(reports)} reports")

    def reports(self, by: datetime) -> tuple[Report, ...]:
        """Each unit's latest report of those entered by then. Of two for one instant, the later entry counts."""
        query = f"""{UNITS} SELECT reports.* FROM units CROSS JOIN reports ON id = (
            SELECT id FROM reports WHERE unit = name AND time <= ? AND entered_at <= ? ORDER BY time DESC, id DESC)
            ORDER BY name"""
        instant = datetime.fromisoformat
        return tuple(
            Report(
                row["unit"],
                instant(row["time"]),
                State(row["state"]),
                row["power_mw"],
                instant(row["since"]) if row["since"] else None,
            )
            for row in self._database.read(query, by + FURTHEST_AHEAD, by)
        )

    def spells(self, after: datetime, by: datetime) -> list[Spell]:
        """By unit and then time, from the reports for instants from `after` on that were entered by then."""
        query = f"""{UNITS} SELECT unit, time, state, power_mw, since, max(id) FROM reports
            WHERE unit IN (SELECT name FROM units) AND time BETWEEN ? AND ? AND entered_at <= ?
            GROUP BY unit, time ORDER BY unit, time"""
        spells: list[Spell] = []
        for row in self._database.read(query, after, by + FURTHEST_AHEAD, by):
            first = time = datetime.fromisoformat(row["time"])
            since = datetime.fromisoformat(row["since"]) if row["since"] else None
            before = spells[-1] if spells else None
            if before and (before.unit, before.state) == (row["unit"], row["state"]):
                is_unbroken = time - before.last <= LONGEST_SILENCE and (since is None or since <= before.last)
                first, since = (spells.pop().first, since or before.since) if is_unbroken else (first, since)
            spells.append(Spell(row["unit"], State(row["state"]), first, time, row["power_mw"], since))
        return spells


def _described(entry: Entry) -> str:
    what = entry.state or (f"derated to {entry.available_mw:g} MW" if entry.available_mw else "out")
    return f"#{entry.id}: {entry.unit} {what} from {entry.start:%Y-%m-%d %H:%M} to {entry.end:%Y-%m-%d %H:%M} UTC"
