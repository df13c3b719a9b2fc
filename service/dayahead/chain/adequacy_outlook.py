"""Available capacity against net load and reserve, day by day, without a unit commitment."""

from collections.abc import Iterator
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from dayahead.arrays import Floats
from dayahead.plan.document import Part
from dayahead.schedule.problem import Problem, Restriction
from dayahead.system.assets import State
from dayahead.system.site import Site

PEAK_LASTS_H = 4.0
"""A store counts for the power that it can keep up this long, from full."""


class DayAdequacy(Part):
    day: date
    peak_net_load_mw: float
    tightest_at: datetime
    """The interval with the least margin, which the figures below are of. An outage can move it off the peak."""
    net_load_mw: float
    """The load less what the plants have available after their outages."""
    reserve_mw: float
    """What the site's reserve policy requires."""
    available_mw: float
    """The capacity that can be dispatched, after outages, derates and orders to stay off."""
    margin_mw: float
    """`available_mw - net_load_mw - reserve_mw`. Below zero, expect the day's plan to have a shortfall."""


def adequacy_outlook(problem: Problem, zone: ZoneInfo) -> list[DayAdequacy]:
    """A deterministic capacity margin for each local day of the problem's horizon."""
    times, net_mw = problem.horizon.times, problem.net_load_mw
    available_mw, reserve_mw = _available_mw(problem), _reserve_mw(problem)
    figures = {"net_load_mw": net_mw, "reserve_mw": reserve_mw, "available_mw": available_mw}
    figures["margin_mw"] = available_mw - net_mw - reserve_mw
    dates, days = times.tz_convert(zone).date, []
    for day in dict.fromkeys(dates):
        rows = np.flatnonzero(dates == day)
        tightest = rows[figures["margin_mw"][rows].argmin()]
        then = {name: round(float(mw[tightest]), 4) for name, mw in figures.items()}
        peak_mw = round(float(net_mw[rows].max()), 4)
        days.append(DayAdequacy(day=day, peak_net_load_mw=peak_mw, tightest_at=times[tightest].to_pydatetime(), **then))
    return days


def caveats(site: Site) -> Iterator[str]:
    """The limits of the site that can leave a day short whatever its margin."""
    if site.fuel_limits:
        yield "The adequacy outlook does not count the daily fuel limits."
    if site.network:
        yield "The adequacy outlook does not count the limits of the network."


def _available_mw(problem: Problem) -> Floats:
    total_mw = np.zeros(problem.horizon.count)
    for unit in problem.units:
        limit = problem.restrictions.get(unit.name, Restriction())
        mw = np.full(len(total_mw), unit.max_mw) if limit.capacity_mw is None else limit.capacity_mw.copy()
        mw[[interval for interval, state in limit.forced.items() if state == State.OFF]] = 0
        total_mw += np.where(unit.can_run(mw), mw, 0)
    for store in problem.storage:
        total_mw += min(store.power_mw, (store.energy_mwh - store.min_mwh) * store.discharge_efficiency / PEAK_LASTS_H)
    return total_mw + sum(each.max_mw for each in problem.interruptible)


def _reserve_mw(problem: Problem) -> Floats:
    reserve = problem.reserve
    if reserve.total_mw is None:
        return reserve.spinning_mw
    shared_mw = sum(plant.risk_share * np.maximum(plant.available_mw, 0) for plant in problem.renewables)
    return np.maximum(reserve.spinning_mw, reserve.total_mw + shared_mw)
