"""The daemon's runs. Those not yet started are its queue."""

import json
import secrets
from datetime import date, datetime
from typing import Any, Literal

from dayahead.ledger.changes import note
from dayahead.ledger.database import Database, Record

Trigger = Literal["schedule", "improve", "intraday", "follow", "request", "retrain"]
Outcome = Literal["queued", "running", "published", "unchanged", "trained", "failed", "interrupted"]


class Run(Record):
    id: str
    day: date | None
    """None for retraining."""
    trigger: Trigger
    """`intraday`: today has left its plan. `follow`: an outdated plan is made again."""
    author: str
    outcome: Outcome
    """`unchanged`: nothing was published, as the run did no better or the plan was approved meanwhile."""
    queued_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    stage: str
    """The stage in progress, or the last one reached."""
    stages: dict[str, float]
    """The seconds that each finished stage took, in order."""
    revision: int | None
    error: str | None

    @property
    def ended(self) -> bool:
        return self.outcome not in ("queued", "running")


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def queue(self, day: date | None, trigger: Trigger, author: str, now: datetime) -> Run:
        """Add a run, or join one like it that has not started, since that will see the same inputs."""
        with self._database.writing() as transaction:
            if trigger == "request":
                note(transaction, author, now, "re-plan", str(day))
            query = "SELECT * FROM runs WHERE outcome = 'queued' AND day IS ? AND trigger = ?"
            if waiting := transaction.run(query, day, trigger):
                return _run(waiting[0])
            values = {"id": secrets.token_hex(6), "day": day, "trigger": trigger, "author": author}
            return _run(transaction.insert("runs", **values, outcome="queued", queued_at=now))

    def update(self, run_id: str, **values: object) -> None:
        columns = ", ".join(f"{name} = ?" for name in values)
        with self._database.writing() as transaction:
            transaction.run(f"UPDATE runs SET {columns} WHERE id = ?", *values.values(), run_id)

    def get(self, run_id: str) -> Run | None:
        return next(iter(self._select("WHERE id = ?", run_id)), None)

    def recent(self, count: int) -> list[Run]:
        """Newest first."""
        return self._select("ORDER BY number DESC LIMIT ?", count)

    def of(self, day: date | None) -> list[Run]:
        """A day's runs, or with None the retraining runs. Oldest first."""
        return self._select("WHERE day IS ? ORDER BY number", day)

    def open(self) -> list[Run]:
        """Queued or running, oldest first."""
        return self._select("WHERE outcome IN ('queued', 'running') ORDER BY number")

    def _select(self, clause: str, *values: object) -> list[Run]:
        return [_run(row) for row in self._database.read(f"SELECT * FROM runs {clause}", *values)]


def _run(row: dict[str, Any]) -> Run:
    return Run.model_validate(row | {"stages": json.loads(row["stages"])})
