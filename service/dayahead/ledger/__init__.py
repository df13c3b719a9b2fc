"""The site's SQLite file: what people entered and approved, the daemon's runs, and the messages it owes."""

from datetime import datetime
from pathlib import Path

from dayahead.ledger.approvals import Approvals
from dayahead.ledger.changes import Changes
from dayahead.ledger.corrections import Corrections
from dayahead.ledger.database import Database
from dayahead.ledger.events import Events
from dayahead.ledger.outbox import Outbox
from dayahead.ledger.runs import Runs


class Ledger:
    """Safe to use from several threads and processes at once. The file appears with the first write."""

    def __init__(self, site_folder: Path) -> None:
        self.database = Database(site_folder)
        self.approvals = Approvals(self.database)
        self.changes = Changes(self.database)
        self.corrections = Corrections(self.database)
        self.events = Events(self.database)
        self.outbox = Outbox(self.database)
        self.runs = Runs(self.database)

    def caught_up(self, now: datetime) -> datetime:
        """`now`, or the time of the latest entry if that is later. A clock that is set back must hide no outage."""
        query = """SELECT max(coalesce(cancelled_at, ''), entered_at) AS time FROM events WHERE "end" > ?1
            UNION ALL SELECT max(coalesce(cancelled_at, ''), entered_at) FROM corrections WHERE "end" > ?1
            UNION ALL SELECT entered_at FROM reports WHERE id = (SELECT max(id) FROM reports)"""
        return max([now, *(datetime.fromisoformat(row["time"]) for row in self.database.read(query, now))])
