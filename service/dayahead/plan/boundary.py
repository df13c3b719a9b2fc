"""The state in which one operating day ends and the next begins."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from dayahead.plan.document import Boundary, Plan, UnitStart
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Report
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR, OperatingDay


def end_of_day(problem: Problem, schedule: Schedule, count: int) -> Boundary:
    """The state after the first `count` intervals."""
    units = {}
    for row, unit in enumerate(problem.units):
        online = bool(schedule.online[row, count - 1])
        other = np.flatnonzero(schedule.online[row, :count] != online)
        for_h = (count - 1 - other[-1] if other.size else count) * problem.horizon.step_h
        if not other.size and unit.initial.online == online:
            for_h += unit.initial.for_h
        power_mw = round(float(schedule.power_mw[row, count - 1]), 6)
        in_backup = bool(schedule.backup[row, count - 1])
        units[unit.name] = UnitStart(online=online, for_h=for_h, power_mw=power_mw, in_backup=in_backup)
    energy = {store.name: float(schedule.storage_mwh[row, count - 1]) for row, store in enumerate(problem.storage)}
    return Boundary(units=units, storage_mwh=energy)


def start_of_day(
    site: Site,
    day: OperatingDay,
    as_of: datetime,
    *,
    day_before: Plan | None,
    earlier_revision: Plan | None,
    reports: Iterable[Report],
) -> Boundary:
    """Where the previous day's plan ends, or else the tables' initial state, unless a unit reported otherwise."""
    planned = day_before.end if day_before else Boundary(units={}, storage_mwh={})
    recent = {report.unit: report for report in reports if day.start - 2 * DAY <= report.time <= day.start}
    units = {}
    for unit in site.units:
        initial = unit.initial
        state = planned.units.get(unit.name) or UnitStart(
            online=initial.online, for_h=initial.for_h, power_mw=initial.power_mw
        )
        if unit.name in recent and _is_news(recent[unit.name], day_before):
            state = _as_reported(recent[unit.name], day)
        update = {
            "power_mw": min(max(state.power_mw, unit.min_mw), unit.max_mw) if state.online else 0.0,
            "ready_at": _ready_at(unit, state, day, as_of, earlier_revision),
        }
        units[unit.name] = state.model_copy(update=update)
    energy = {
        store.name: min(max(planned.storage_mwh.get(store.name, store.initial_mwh), store.min_mwh), store.energy_mwh)
        for store in site.storage
    }
    return Boundary(units=units, storage_mwh=energy)


def _is_news(report: Report, day_before: Plan | None) -> bool:
    """A unit that follows its plan is expected to keep following it; one that does not, to stay as reported."""
    if day_before is None or report.unit not in day_before.units:
        return True
    interval = (report.time - day_before.times[0]) // timedelta(minutes=day_before.step_min)
    if interval < 0:
        return False
    states = day_before.units[report.unit].state
    return interval >= len(states) or (states[interval] == State.ONLINE) != (report.state == State.ONLINE)


def _as_reported(report: Report, day: OperatingDay) -> UnitStart:
    for_h = max((day.start - (report.since or report.time)) / HOUR, 1 / 60)
    online, in_backup = report.state == State.ONLINE, report.state == State.BACKUP
    return UnitStart(online=online, for_h=for_h, power_mw=report.power_mw, in_backup=in_backup)


def _ready_at(
    unit: ThermalUnit, state: UnitStart, day: OperatingDay, as_of: datetime, earlier_revision: Plan | None
) -> datetime | None:
    """When a unit that is off can first serve: after its notice, which an earlier revision may have given."""
    if state.online or state.in_backup or unit.must_run:
        return None
    ready = min(as_of, day.start) + timedelta(minutes=unit.off_notice_min)
    if earlier_revision and unit.name in earlier_revision.units:
        states = zip(earlier_revision.times, earlier_revision.units[unit.name].state, strict=True)
        ready = min([ready, *(time for time, each in states if each in (State.ONLINE, State.BACKUP))])
    return ready if ready > day.start else None
