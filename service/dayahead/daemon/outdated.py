"""What has become known since a plan was made, and would change it."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import datetime

from dayahead.ledger.events import Entry
from dayahead.plan.document import Event, Plan
from dayahead.system.assets import State
from dayahead.system.events import Report, Window
from dayahead.system.site import Site


def entries(site: Site, plan: Plan, entered: Iterable[Entry]) -> list[Entry]:
    """Those that stand and are not in the plan, and those that are in the plan and have been cancelled."""
    touching = [(entry, Event(**asdict(entry.event))) for entry in entered if _touches(site, plan, entry.event)]
    standing = [event for entry, event in touching if entry.cancelled_at is None]
    standing += [Event(**asdict(window)) for window in (*site.outages, *site.overrides)]
    return [entry for entry, event in touching if (event in standing) != (event in plan.provenance.events)]


def other_news(site: Site, plan: Plan, reports: Iterable[Report], now: datetime) -> Iterator[str]:
    """From the site's tables and the units' reports, as sentences."""
    for table, windows in (("outages", site.outages), ("overrides", site.overrides)):
        for window in windows:
            is_planned = Event(**asdict(window)) in plan.provenance.events
            if not is_planned and window.end > now and _touches(site, plan, window):
                yield f"the {table} table has a new row for {window.unit}"
    for report in reports:
        if report.state == State.UNAVAILABLE and report.unit in plan.units:
            states = zip(plan.times, plan.units[report.unit].state, strict=True)
            if any(time > now and state in (State.ONLINE, State.BACKUP) for time, state in states):
                yield f"{report.unit} is reported unavailable, and the plan counts on it"


def _touches(site: Site, plan: Plan, window: Window) -> bool:
    day = site.day(plan.day)
    is_known = window.unit in plan.units or window.unit in plan.renewables
    return is_known and window.start < day.end and window.end > day.start
