"""The output of slow units below their minimum: it follows from their starts and stops, also across a seam."""

from collections.abc import Iterator
from datetime import datetime

from dayahead.amounts import amount
from dayahead.audit.finding import TOLERANCE_H, Finding, tolerance
from dayahead.audit.seam import Seam
from dayahead.audit.stretch import Stretch
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.time import HOUR


def check_trajectories(stretch: Stretch, seam: Seam, unit: ThermalUnit) -> Iterator[Finding]:
    stated_mw = stretch.plan.trajectory_mw.get(unit.name) or [0.0] * len(stretch.plan.times)
    expected_mw = _expected_mw(stretch, unit) if unit.is_slow else {}
    for t in stretch.intervals:
        if abs(stated_mw[t] - expected_mw.get(t, 0.0)) > tolerance(unit.max_mw):
            what = f"{unit.name} gives {amount(stated_mw[t])} MW below its minimum"
            what += f", but its starts and stops give {amount(expected_mw.get(t, 0.0))} MW"
            yield stretch.finding("trajectory", unit.name, t, what)
    if unit.is_slow:
        yield from _starts(stretch, unit)
        yield from _seam(stretch, seam, unit)


def has_room_to_start(stretch: Stretch, unit: ThermalUnit, t: int) -> bool:
    """Whether the whole start-up trajectory before an interval lies in the revision, clear of outages and orders."""
    begins = t - stretch.revision.horizon.steps(unit.start_trajectory_h * unit.is_slow)
    return begins >= stretch.revision.first and not any(map(stretch.restrictions[unit.name].kept_off, range(begins, t)))


def was_begun(stretch: Stretch, unit: ThermalUnit, t: int) -> bool:
    """Whether the revision found the unit on its way to a start in this interval."""
    horizon, time = stretch.revision.horizon, stretch.revision.state.units[unit.name].online_at
    return time is not None and horizon.at(t) <= time < horizon.at(t + 1)


def _expected_mw(stretch: Stretch, unit: ThermalUnit) -> dict[int, float]:
    plan, revision, limits = stretch.plan, stretch.revision, stretch.restrictions[unit.name]
    opening, at = revision.state.units[unit.name], revision.horizon.at
    intervals, states = range(revision.first, len(plan.times)), plan.units[unit.name].state
    mw = dict.fromkeys(intervals, 0.0)

    def add(t: int, edge: datetime | None, hours: float) -> None:
        """The area under a line that falls from `min_mw` at the edge of a run to zero so many hours away."""
        if edge and hours:
            near, far = sorted(min(abs(at(each) - edge) / HOUR / hours, 1) for each in (t, t + 1))
            mw[t] += unit.min_mw * hours * (far - near) * (2 - near - far) / 2 / plan.step_h

    stop = revision.start if opening.online else None
    if opening.shutting_down:
        stop = revision.start - opening.for_h * HOUR
    for t in intervals:
        stop = at(t + 1) if states[t] == State.ONLINE else None if limits.kept_off(t) else stop
        add(t, None if states[t] == State.ONLINE else stop, unit.stop_trajectory_h)
    start = plan.end.units[unit.name].online_at if unit.name in plan.end.units else None
    for t in reversed(intervals):
        start = at(t) if states[t] == State.ONLINE else None if limits.kept_off(t) else start
        add(t, None if states[t] == State.ONLINE else start, unit.start_trajectory_h)
    return {t: min(each, unit.min_mw) for t, each in mw.items()}


def _starts(stretch: Stretch, unit: ThermalUnit) -> Iterator[Finding]:
    revision = stretch.revision
    kept = {t for window in revision.news.kept_starts(unit.name) for t in window.intervals(revision.horizon)}
    states = stretch.states(unit.name, revision.state.units[unit.name])
    for t, before, after in zip(stretch.intervals, states, states[1:], strict=False):
        if after.online and not (before.online or has_room_to_start(stretch, unit, t) or was_begun(stretch, unit, t)):
            is_inside = t - revision.horizon.steps(unit.start_trajectory_h) >= revision.first
            called = stretch.restrictions[unit.name].ordered_online(t) or (t in kept and is_inside)
            what = f"{unit.name} starts without the {amount(unit.start_trajectory_h)} h of its start-up trajectory"
            yield stretch.finding("trajectory", unit.name, t, what + ", because it was called" * called, called)


def _seam(stretch: Stretch, seam: Seam, unit: ThermalUnit) -> Iterator[Finding]:
    past, first, state = seam.past, stretch.revision.first, stretch.revision.state.units[unit.name]
    if past.is_unknown or past.changed_since or past.superseded or seam.may_be_disturbed(unit):
        return
    before = past.recent[-1] if past.recent else None
    row = before.plan.trajectory_mw.get(unit.name) if before else None
    left_mw = row[before.until - 1] if before and row else 0.0
    if (state.online_at or state.shutting_down) and not left_mw:
        what = f"the plan takes {unit.name} to be on a trajectory, but the plan before leaves it at 0 MW"
        yield stretch.finding("trajectory", unit.name, first, what)
    elif left_mw and not state.shutting_down and state.for_h < unit.stop_trajectory_h - TOLERANCE_H:
        what = f"the plan drops the shut-down of {unit.name}, which the plan before leaves at {amount(left_mw)} MW"
        yield stretch.finding("trajectory", unit.name, first, what)
