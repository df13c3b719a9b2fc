"""Whose changes a revision carries, for a site at which somebody else must approve them."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from dayahead.ledger import Ledger
from dayahead.ledger.events import Entry
from dayahead.plan.document import Plan
from dayahead.system.site import Site


def unapproved_changes(site: Site, ledger: Ledger, plan: Plan, approved: Sequence[Plan]) -> dict[str, str]:
    """By author in lower case, one thing that they did to `plan` and that none of the `approved` plans has."""
    changes = {}
    last = max((each.revision for each in approved if each.day == plan.day), default=0)
    for run in ledger.runs.of(plan.day):
        if run.trigger == "request" and run.revision and last < run.revision <= plan.revision:
            changes[run.author.casefold()] = f"asked for revision {run.revision}"
    for entry in ledger.events.overlapping(*_reach(site, plan)):
        acts = ("entered", entry.author, entry.entered_at), ("cancelled", entry.cancelled_by, entry.cancelled_at)
        for verb, author, time in acts:
            if author and time and not any(_carries(site, each, entry, time) for each in approved):
                changes[author.casefold()] = f"{verb} {entry.kind} {entry.id} of {entry.unit}"
    return changes


def _reach(site: Site, plan: Plan) -> tuple[datetime, datetime]:
    return plan.times[0], plan.times[-1] + timedelta(minutes=plan.step_min) + site.settings.look_ahead


def _carries(site: Site, plan: Plan, entry: Entry, time: datetime) -> bool:
    start, end = _reach(site, plan)
    return time <= plan.provenance.as_of and entry.start < end and entry.end > start
