"""The state in which one stretch of a schedule ends and the next begins."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

import numpy as np

from dayahead.plan.document import Boundary, Plan, UnitStart
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Override, Report
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR


def state_after(problem: Problem, schedule: Schedule, count: int) -> Boundary:
    """The state after the first `count` intervals."""
    units = {}
    for row, unit in enumerate(problem.units):
        online = bool(schedule.online[row, count - 1])
        other = np.flatnonzero(schedule.online[row, :count] != online)
        for_h = (count - 1 - other[-1] if other.size else count) * problem.horizon.step_h
        if not other.size and unit.initial.online == online:
            for_h += unit.initial.for_h
        power_mw = round(float(schedule.power_mw[row, count - 1]), 6)
        in_backup = bool(schedule.backup[row, count - 1]) and not online
        units[unit.name] = UnitStart(online=online, for_h=for_h, power_mw=power_mw, in_backup=in_backup)
    energy = {store.name: float(schedule.storage_mwh[row, count - 1]) for row, store in enumerate(problem.storage)}
    return Boundary(units=units, storage_mwh=energy)


def starting_state(
    site: Site,
    start: datetime,
    as_of: datetime,
    *,
    planned: Boundary | None = None,
    followed: Plan | None = None,
    earlier_revision: Plan | None = None,
    reports: Iterable[Report] = (),
) -> Boundary:
    """The state `planned` for `start`, or else the tables' initial state, unless a unit reported otherwise.

    `followed` is the plan in force until `start`; `earlier_revision` one for the time after it.
    """
    planned = planned or Boundary(units={}, storage_mwh={})
    recent = {report.unit: report for report in reports if start - 2 * DAY <= report.time <= start}
    units = {}
    for unit in site.units:
        initial = unit.initial
        state = planned.units.get(unit.name) or UnitStart(
            online=initial.online, for_h=initial.for_h, power_mw=initial.power_mw
        )
        if unit.name in recent and _is_news(recent[unit.name], followed):
            state = _as_reported(recent[unit.name], start)
        update = {
            "power_mw": min(max(state.power_mw, unit.min_mw), unit.max_mw) if state.online else 0.0,
            "ready_at": _ready_at(unit, state, start, as_of, earlier_revision),
        }
        units[unit.name] = state.model_copy(update=update)
    energy = {
        store.name: min(max(planned.storage_mwh.get(store.name, store.initial_mwh), store.min_mwh), store.energy_mwh)
        for store in site.storage
    }
    return Boundary(units=units, storage_mwh=energy)


def orders_given(site: Site, running: Plan, first: int, state: Boundary, as_of: datetime) -> Iterator[Override]:
    """The running plan's starts, from interval `first` on, whose notice has already begun."""
    for unit in on_plan(site, running, first, state):
        states = running.units[unit.name].state
        for t in range(first, len(states)):
            if states[t] == State.ONLINE and states[t - 1] != State.ONLINE:
                notice_min = unit.backup_notice_min if states[t - 1] == State.BACKUP else unit.off_notice_min
                if (running.times[t] - as_of) / timedelta(minutes=1) <= notice_min:
                    end = running.times[t] + site.settings.step
                    yield Override(unit.name, running.times[t], end, "start already ordered", state=State.ONLINE)


def on_plan(site: Site, running: Plan, first: int, state: Boundary) -> Iterator[ThermalUnit]:
    """The units that are online before interval `first` if, and only if, the running plan has them so."""
    for unit in site.units:
        planned = running.units.get(unit.name)
        if planned and state.units[unit.name].online == (planned.state[first - 1] == State.ONLINE):
            yield unit


def _is_news(report: Report, followed: Plan | None) -> bool:
    """A unit that follows its plan is expected to keep following it; one that does not, to stay as reported."""
    if followed is None or report.unit not in followed.units:
        return True
    interval = (report.time - followed.times[0]) // timedelta(minutes=followed.step_min)
    if interval < 0:
        return False
    states = followed.units[report.unit].state
    return interval >= len(states) or (states[interval] == State.ONLINE) != (report.state == State.ONLINE)


def _as_reported(report: Report, start: datetime) -> UnitStart:
    for_h = max((start - (report.since or report.time)) / HOUR, 1 / 60)
    online, in_backup = report.state == State.ONLINE, report.state == State.BACKUP
    return UnitStart(online=online, for_h=for_h, power_mw=report.power_mw, in_backup=in_backup)


def _ready_at(
    unit: ThermalUnit, state: UnitStart, start: datetime, as_of: datetime, earlier_revision: Plan | None
) -> datetime | None:
    """When a unit that is off can first serve: after its notice, which an earlier revision may have given."""
    if state.online or state.in_backup or unit.must_run:
        return None
    ready = min(as_of, start) + timedelta(minutes=unit.off_notice_min)
    if earlier_revision and unit.name in earlier_revision.units:
        states = zip(earlier_revision.times, earlier_revision.units[unit.name].state, strict=True)
        ready = min([ready, *(time for time, each in states if time >= start and each in (State.ONLINE, State.BACKUP))])
    return ready if ready > start else None
