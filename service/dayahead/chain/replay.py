"""The chain over past days, each from what was known at its issue time and where the day before really ended."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

from dayahead.chain import plan_from
from dayahead.chain.inputs.boundary import within_limits
from dayahead.chain.inputs.context import context_for, notified
from dayahead.chain.inputs.notice import calls_of
from dayahead.chain.settlement import settle
from dayahead.plan.document import Boundary, Part, Plan
from dayahead.plan.scorecard import Scorecard
from dayahead.system.site import load_site
from dayahead.system.time import DAY

ReplayPolicy = Literal["quantile", "full", "fixed", "perfect"]


@dataclass(frozen=True)
class Stretch:
    """Consecutive days under one policy. Stretches are independent, so they can run side by side."""

    folder: Path
    policy: ReplayPolicy
    first: date
    last: date


class ReplayedDay(Part):
    status: str
    notes: list[str]
    card: Scorecard


def replay(stretch: Stretch, progress: Callable[[str], None] | None = None) -> list[ReplayedDay]:
    """Nothing is published or stored. `perfect` plans on the measurements, with reserve for the largest infeed only."""
    site, perfect = load_site(stretch.folder, needs_units=True), stretch.policy == "perfect"
    settings = site.settings.with_policy("quantile" if stretch.policy == "perfect" else stretch.policy)
    site = replace(site, settings=settings)
    days: list[ReplayedDay] = []
    end: Boundary | None = None
    before: list[Plan] = []
    for day in (stretch.first + n * DAY for n in range((stretch.last - stretch.first).days + 1)):
        operating = site.day(day)
        issued_at = operating.issued_at(settings.issue_time)
        context = context_for(site, day, issued_at, entered_by=None if perfect else issued_at)
        context = replace(context, start=within_limits(site, end), foresight=perfect, analysed=False)
        plan = plan_from(notified(context, calls_of(before, operating.start)))
        days.append(ReplayedDay(status=plan.status, notes=plan.notes, card=settle(context.site, plan, plan)))
        end, before = days[-1].card.end, [plan]
        if progress:
            progress(f"{stretch.policy} {day}: {plan.status}, {days[-1].card.cost:,.0f} {plan.cost.currency}")
    return days
