"""The outages and orders that a plan must heed, beyond those of the tables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from dayahead.arrays import Floats
from dayahead.chain.timetable import FURTHEST
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report, Window, objections, takes_offline
from dayahead.system.site import Site
from dayahead.system.time import Horizon, OperatingDay


def with_events(site: Site, outages: Iterable[Outage], overrides: Iterable[Override]) -> Site:
    """The site with further events. Where overrides overlap the later wins; one that no unit can follow is left out."""
    units = {unit.name: unit for unit in site.units}
    possible = (each for each in overrides if each.unit in units and not any(objections(each, units[each.unit], ())))
    return replace(site, outages=(*site.outages, *outages), overrides=(*site.overrides, *possible))


def after_outages(site: Site, name: str, mw: Floats, horizon: Horizon) -> Floats:
    """What an asset's outages leave of some power, in either direction."""
    mw = mw.astype(float)
    for outage in site.outages:
        if outage.unit == name and (span := list(outage.intervals(horizon))):
            mw[span] = np.clip(mw[span], -outage.available_mw, outage.available_mw)
    return mw


def reported_out(reports: Iterable[Report], day: OperatingDay) -> Iterator[Outage]:
    """A unit whose last report is `unavailable` stays out, for the day and beyond its look-ahead."""
    for report in reports:
        if report.state == State.UNAVAILABLE:
            yield Outage(report.unit, report.time, day.end + FURTHEST, "reported unavailable")


def reaches(site: Site, day: date, event: Window) -> bool:
    """Whether an outage or order falls in a day or its look-ahead, or so soon after that a minimum time links them."""
    horizon = site.day(day).horizon(site.settings.step, site.settings.look_ahead)
    reach_h = 0.0
    if unit := next((unit for unit in site.units if unit.name == event.unit), None):
        reach_h = unit.min_up_h if takes_offline(event, unit) else unit.min_down_h * isinstance(event, Override)
    beyond = (event.start - horizon.end) // horizon.step
    return event.end > horizon.start and beyond < max(horizon.steps(reach_h) - 1, 0)
