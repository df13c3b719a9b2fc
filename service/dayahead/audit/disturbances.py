"""The best state that outages, orders and reports can have left a unit in, whatever its plans say.

Only hard facts are used: a unit is not online during an outage, rests for its minimum down time after a trip or a
reported stop, and then rises no faster than its start limit and ramp allow.
"""

import math
from dataclasses import replace
from datetime import datetime, timedelta

from dayahead.audit.news import News, is_out
from dayahead.audit.past import Past
from dayahead.audit.stretch import Stretch
from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Report, Window
from dayahead.system.time import HOUR


def within_facts(unit: ThermalUnit, state: UnitStart, past: Past, news: News) -> UnitStart:
    """`state`, just before the stretch that follows `past`, corrected as far as the facts require."""
    now, report = past.revision.start, news.report(unit.name)
    if not news.before(unit.name, now) or (report and report.time >= now):
        return state
    if not (since := _since_last_informed(unit, past, news)):
        return state
    begin, step = since[0].revision.start, since[-1].revision.horizon.step
    report = report if report and report.time >= begin else None
    if report and report.state == State.ONLINE:
        news = replace(news, windows=frozenset(each for each in news.windows if each.start > report.time))
    ordered = [order for order in news.orders(unit) if order.state == State.ONLINE]
    stops: list[Window] = [outage for outage in news.outages(unit.name) if is_out(unit, outage.available_mw)]
    stops += [
        order
        for order in news.orders(unit)
        if order.state != State.ONLINE and not any(_near(order, each, step) for each in ordered)
    ]
    if report and report.state != State.ONLINE and not any(order.end > report.time - step for order in ordered):
        stops.append(Window(unit.name, report.time, report.time + timedelta(microseconds=1)))
    stops = [stop for stop in stops if stop.start < now and stop.end > begin]
    if report and report.state == State.ONLINE and not stops and not state.online:
        return _reported_running(unit, state, report, since, now)
    edited = past.was_edited(unit)
    if stops:
        back = max(stop.end for stop in stops)
        tripped = None if edited else _trip(unit, stops, report, since)
        if tripped and not any(order.start < now and order.end > tripped for order in ordered):
            back = max(back, tripped + timedelta(hours=min(unit.min_down_h, 1e5)))
            if not state.online or back >= now:
                return _idle(state, (now - tripped) / HOUR)
        if back >= now:
            return _idle(state, math.inf if not state.online else 1e5)
        if state.online and not edited:
            first_mw = min(unit.start_ramp_mw, unit.min_mw + unit.ramp_up_mw_per_min * (step / timedelta(minutes=1)))
            state = _rising(unit, state, first_mw, math.ceil((now - back) / step) - 1, step)
    for derate in news.outages(unit.name):
        recent = derate.start < now and derate.end > begin
        if recent and state.online and not edited and not is_out(unit, derate.available_mw):
            state = _rising(unit, state, derate.available_mw, math.ceil((now - derate.end) / step), step)
    return state


def _since_last_informed(unit: ThermalUnit, past: Past, news: News) -> list[Stretch]:
    """The recent stretches, from the last that was planned knowing all that had happened to the unit before it."""
    for index, stretch in reversed(list(enumerate(past.recent))):
        if unit.name not in stretch.revision.state.units or unit.name not in stretch.plan.units:
            return past.recent[index + 1 :]
        start = stretch.revision.start
        if news.before(unit.name, start) <= stretch.revision.news.before(unit.name, start):
            return past.recent[index:]
    return past.recent


def _trip(unit: ThermalUnit, stops: list[Window], report: Report | None, since: list[Stretch]) -> datetime | None:
    """When the unit was first taken off line against its plans, if it was certainly running until then."""
    was_online = since[0].revision.state.units[unit.name].online
    for stretch in since:
        horizon, states = stretch.revision.horizon, stretch.plan.units[unit.name].state
        if stretch.revision.state.units[unit.name].online != was_online:
            return None
        stopped = {t for stop in stops for t in stop.intervals(horizon)}
        for t in stretch.intervals:
            if states[t] == State.ONLINE and t in stopped:
                earlier = [report.since] if report and report.since and report.state != State.ONLINE else []
                return min([horizon.at(t), *earlier]) if was_online else None
            was_online = states[t] == State.ONLINE
    return None


def _reported_running(
    unit: ThermalUnit, state: UnitStart, report: Report, since: list[Stretch], now: datetime
) -> UnitStart:
    """A unit that was reported online against its plan runs for its minimum up time."""
    for_h = (now - (report.since or report.time)) / HOUR
    stretch = next(each for each in since if report.time < each.end)
    horizon = stretch.revision.horizon
    planned = stretch.plan.units[unit.name].state[(report.time - horizon.start) // horizon.step]
    if planned == State.ONLINE or for_h + horizon.step_h >= unit.min_up_h:
        return state
    return UnitStart(online=True, for_h=for_h, power_mw=min(max(report.power_mw, unit.min_mw), unit.max_mw))


def _idle(state: UnitStart, most_h: float) -> UnitStart:
    if state.online:
        return UnitStart(online=False, for_h=most_h, power_mw=0.0)
    return state.model_copy(update={"for_h": min(state.for_h, most_h)})


def _rising(unit: ThermalUnit, state: UnitStart, from_mw: float, steps: int, step: timedelta) -> UnitStart:
    most_mw = from_mw + (unit.ramp_up_mw_per_min * steps * (step / timedelta(minutes=1)) if steps > 0 else 0)
    return state.model_copy(update={"power_mw": min(state.power_mw, most_mw)})


def _near(one: Window, other: Window, step: timedelta) -> bool:
    return one.start < other.end + step and other.start < one.end + step
