"""Outages and orders that were entered after a plan was made, in time for an interval that goes against them."""

import math
from collections.abc import Iterator

from dayahead.amounts import amount
from dayahead.audit.finding import Finding, tolerance
from dayahead.audit.news import News, capped_mw
from dayahead.audit.stretch import Stretch
from dayahead.audit.units import against_restrictions


def check_later_entries(stretch: Stretch) -> Iterator[Finding]:
    revision, plan, horizon = stretch.revision, stretch.plan, stretch.revision.horizon
    later = [each for each in revision.archive.entries if each.entered_at > revision.known_by]
    later = [each for each in later if each.event.intervals(horizon)]
    units = {unit.name: unit for unit in stretch.site.units}
    for t in stretch.intervals if later else ():
        time = plan.times[t]
        events = {
            each.event
            for each in later
            if each.entered_at < time and not (each.cancelled_at and each.cancelled_at <= time)
            if t in each.event.intervals(horizon)
        }
        for name in sorted({event.unit for event in events}):
            news, breaches = News(frozenset(events), time), []
            if unit := units.get(name):
                limits = news.restrictions(unit, horizon, stretch.site.dated)
                breaches = list(against_restrictions(unit, plan.units[name], limits, t))
                if stretch.restrictions[name].out[t]:
                    breaches = []
            elif name in plan.parts:
                power_mw = plan.parts[name].power_mw[t]
                if abs(power_mw) > (mw := capped_mw(math.inf, news.outages(name), horizon)[t]) + tolerance(mw):
                    breaches = [("outage", f"is planned at {amount(power_mw)} MW, but has {amount(mw)} MW available")]
            for rule, what in breaches:
                what = f"{name} {what}; the {rule} was entered after revision {plan.revision} was made"
                yield stretch.finding(rule, name, t, what)
