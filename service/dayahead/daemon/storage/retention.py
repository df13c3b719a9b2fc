"""Removing what the site's retention settings no longer keep."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from dayahead.errors import DayaheadError
from dayahead.files import write_atomically
from dayahead.ledger import Ledger, thinning
from dayahead.plan.store import PlanStore
from dayahead.system.settings.service import RetentionSettings
from dayahead.system.time import DAY

WEEK = 7 * DAY


def apply_retention(folder: Path, retention: RetentionSettings, now: datetime) -> None:
    ledger = Ledger(folder)
    if retention.plans_days:
        _drop_days(PlanStore(folder), ledger, retention.plans_days, now)
    if retention.reports_days:
        _thin(folder, ledger, now - retention.reports_days * DAY)
    if retention.pushes_days:
        ledger.changes.drop_pushes(now - retention.pushes_days * DAY)


def _drop_days(store: PlanStore, ledger: Ledger, count: int, now: datetime) -> None:
    """The last `count` days that have plans stay whatever the date, so a clock that jumps ahead costs nothing."""
    days = store.days()
    if not (old := [day for day in days[:-count] if day < now.date() - count * DAY]):
        return
    first_kept = days[len(old)]
    with ledger.database.writing() as transaction:
        for table in ("approvals", "outbox"):
            transaction.run(f"DELETE FROM {table} WHERE day < ?", first_kept)
        transaction.run("DELETE FROM runs WHERE day < ? AND number < (SELECT max(number) FROM runs)", first_kept)
    ledger.changes.add("retention", now, "remove plans", f"{old[0]} to {old[-1]}")
    store.remove_before(first_kept)
    thinning.drop_reports(ledger.database, datetime.combine(first_kept, now.timetz()) - 2 * WEEK)


def _thin(folder: Path, ledger: Ledger, until: datetime) -> None:
    """A week at a time, from where it last ended. Without that note it starts over, which does no harm."""
    note = folder / ".thinned-until"
    if (start := thinning.first_report(ledger.database)) is None:
        return
    with suppress(OSError, ValueError, TypeError):
        if start < (thinned := datetime.fromisoformat(note.read_text())) <= until:
            start = thinned
    store = PlanStore(folder)
    instants: dict[date, list[datetime]] = {}
    while start < until:
        end = min(start + WEEK, until)
        days = [start.date() + offset * DAY for offset in range(-2, (end - start).days + 8)]
        instants = {day: instants[day] if day in instants else list(_instants(store, day)) for day in days}
        thinning.thin_reports(ledger.database, start, end, [each for day in days for each in instants[day]])
        write_atomically(note, end.isoformat())
        start = end


def _instants(store: PlanStore, day: date) -> Iterator[datetime]:
    """Those about which the audit or a settlement of the day asks the ledger."""
    for revision in store.revisions(day):
        with suppress(DayaheadError):
            if plan := store.read(day, revision):
                begins = plan.times[0], plan.times[plan.first_planned]
                yield from (plan.created_at, plan.provenance.as_of)
                yield from (time + offset * DAY for time in begins for offset in (-2, -1, 0, 1))
