"""The best state that outages, orders and reports can have left a unit in, whatever its plans say.

Only hard facts are used: a unit is not online during an outage, rests for its minimum down time after a trip or a
reported stop, and then rises no faster than its start limit and ramp allow.
"""

import math
from datetime import datetime, timedelta

from dayahead.audit.news import News, is_out
from dayahead.audit.past import Past
from dayahead.audit.stretch import Stretch
from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Spell, Window
from dayahead.system.time import HOUR

LONG_H = 1e5


def within_facts(unit: ThermalUnit, state: UnitStart, past: Past, news: News) -> UnitStart:
    """`state`, just before the stretch that follows `past`, corrected as far as the facts require."""
    now, report = past.revision.start, news.report(unit.name)
    if not news.before(unit.name, now) or (report and report.time >= now):
        return state
    if not (since := _since_last_informed(unit, past, news)):
        return state
    begin, step = since[0].revision.start, since[-1].revision.horizon.step
    spells = [each for each in past.spells(news) if each.unit == unit.name and each.last >= begin] if report else []
    if spells and (running := spells[-1]).state == State.ONLINE:
        if not state.online and not any(
            each.start < now for each in _stops(unit, news, [], running.first - step, step)
        ):
            return _reported_running(unit, state, running, since, now)
        news = News(frozenset(each for each in news.about(unit.name) if each.start > running.last), news.by)
    is_regular = not past.was_edited(unit) and all(each.revision.horizon.step == step for each in since)
    if stops := [stop for stop in _stops(unit, news, spells, begin, step) if stop.start < now]:
        back = max(stop.end for stop in stops)
        is_certain = is_regular and _is_informed(unit, since[0], news)
        tripped = _trip(unit, stops, spells, since) if is_certain else None
        ordered = (order for order in news.orders(unit) if order.state == State.ONLINE and order.start < now)
        if tripped and not any(order.end > tripped for order in ordered):
            back = max(back, tripped + timedelta(hours=min(unit.min_down_h, LONG_H)))
            if not state.online or back >= now:
                return _idle(state, (now - tripped) / HOUR)
        if back >= now:
            return _idle(state, LONG_H) if state.online else state
        if state.online and is_regular:
            first_mw = min(unit.start_ramp_mw, unit.min_mw + unit.ramp_up_mw_per_min * (step / timedelta(minutes=1)))
            state = _rising(unit, state, first_mw, math.ceil((now - back) / step) - 1, step)
    for derate in news.outages(unit.name):
        recent = derate.start < now and derate.end > begin
        if recent and state.online and is_regular and not is_out(unit, derate.available_mw):
            state = _rising(unit, state, derate.available_mw, math.ceil((now - derate.end) / step), step)
    return state


def _stops(unit: ThermalUnit, news: News, spells: list[Spell], after: datetime, step: timedelta) -> list[Window]:
    """The times, ending after `after`, in which the unit is certainly not online."""
    ordered = [order for order in news.orders(unit) if order.state == State.ONLINE]
    stops: list[Window] = [order for order in news.orders(unit) if order.state != State.ONLINE]
    if spells and spells[-1].state != State.ONLINE:
        stops.append(Window(unit.name, spells[-1].first, spells[-1].last + timedelta(microseconds=1)))
    stops = [stop for stop in stops if not any(_near(stop, order, step) for order in ordered)]
    stops += (outage for outage in news.outages(unit.name) if is_out(unit, outage.available_mw))
    return [stop for stop in stops if stop.end > after]


def _is_informed(unit: ThermalUnit, stretch: Stretch, news: News) -> bool:
    """Whether the stretch was planned knowing all that had happened to the unit before it."""
    start = stretch.revision.start
    return news.before(unit.name, start) <= stretch.revision.news.before(unit.name, start)


def _since_last_informed(unit: ThermalUnit, past: Past, news: News) -> list[Stretch]:
    for index, stretch in reversed(list(enumerate(past.recent))):
        if unit.name not in stretch.revision.state.units or unit.name not in stretch.plan.units:
            return past.recent[index + 1 :]
        if _is_informed(unit, stretch, news):
            return past.recent[index:]
    return past.recent


def _trip(unit: ThermalUnit, stops: list[Window], spells: list[Spell], since: list[Stretch]) -> datetime | None:
    """When the unit was first taken off line against its plans, if it was certainly running until then."""
    begin, was_online = since[0].revision.start, since[0].revision.state.units[unit.name].online
    if _offline(spells[:-1]) or any(each.first < begin for each in _offline(spells)):
        return None
    for stretch in since:
        horizon, states = stretch.revision.horizon, stretch.plan.units[unit.name].state
        if stretch.revision.state.units[unit.name].online != was_online:
            return None
        stopped = {
            t: stop for stop in sorted(stops, key=lambda stop: stop.start)[::-1] for t in stop.intervals(horizon)
        }
        for t in stretch.intervals:
            if states[t] == State.ONLINE and t in stopped:
                reported = (each.since or each.first for each in _offline(spells))
                return min([horizon.at(t), *reported]) if was_online and stopped[t].start >= horizon.at(t) else None
            was_online = states[t] == State.ONLINE
    return None


def _offline(spells: list[Spell]) -> list[Spell]:
    return [spell for spell in spells if spell.state != State.ONLINE]


def _reported_running(
    unit: ThermalUnit, state: UnitStart, spell: Spell, since: list[Stretch], now: datetime
) -> UnitStart:
    """A unit that was reported online against its plan runs for its minimum up time."""
    for_h = (now - (spell.since or spell.first)) / HOUR
    stretch = next(each for each in since if spell.last < each.end)
    horizon = stretch.revision.horizon
    planned = stretch.plan.units[unit.name].state[(spell.last - horizon.start) // horizon.step]
    if planned == State.ONLINE or for_h + horizon.step_h >= unit.min_up_h:
        return state
    return UnitStart(online=True, for_h=for_h, power_mw=min(max(spell.power_mw, unit.min_mw), unit.max_mw))


def _idle(state: UnitStart, most_h: float) -> UnitStart:
    if state.online:
        return UnitStart(online=False, for_h=most_h, power_mw=0.0)
    return state.model_copy(update={"for_h": min(state.for_h, most_h)})


def _rising(unit: ThermalUnit, state: UnitStart, from_mw: float, steps: int, step: timedelta) -> UnitStart:
    most_mw = from_mw + (unit.ramp_up_mw_per_min * steps * (step / timedelta(minutes=1)) if steps > 0 else 0)
    return state.model_copy(update={"power_mw": min(state.power_mw, most_mw)})


def _near(one: Window, other: Window, step: timedelta) -> bool:
    return one.start < other.end + step and other.start < one.end + step
