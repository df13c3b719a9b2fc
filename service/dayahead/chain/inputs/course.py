"""What one unit has done, or will do, given its plan and the outages, orders and reports that are known.

A unit that nothing disturbs does exactly what its plan says. One that an outage or an order takes off its plan returns
to it as soon as its minimum times, notice and ramps allow. One whose report contradicts the plan stays as reported.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Outage, Override, Spell, Window
from dayahead.system.time import HOUR

SAME_MW = 1e-3


class Step(NamedTuple):
    """What a plan asks of a unit in one interval."""

    start: datetime
    end: datetime
    state: State
    power_mw: float


@dataclass(frozen=True)
class Position:
    """A unit at the end of an interval."""

    online: bool
    since: datetime
    """When it last started or stopped."""
    power_mw: float
    in_backup: bool = False
    cause: str = ""
    """What took it off its plan; empty while it is on it."""

    @classmethod
    def of(cls, start: UnitStart, at: datetime) -> "Position":
        since = at - min(start.for_h, 1e6) * HOUR
        return cls(start.online, since, start.power_mw, start.in_backup)

    def as_start(self, at: datetime) -> UnitStart:
        for_h = max((at - self.since) / HOUR, 1 / 60)
        return UnitStart(
            online=self.online, for_h=for_h, power_mw=self.power_mw, in_backup=self.in_backup, cause=self.cause
        )

    def moved(self, state: State, at: datetime, power_mw: float = 0.0) -> "Position":
        online = state == State.ONLINE
        since = self.since if online == self.online else at
        return Position(online, since, power_mw * online, state == State.BACKUP, self.cause)

    def is_like(self, other: "Position") -> bool:
        same_state = (self.online, self.since, self.in_backup) == (other.online, other.since, other.in_backup)
        return same_state and abs(self.power_mw - other.power_mw) <= SAME_MW


@dataclass(frozen=True)
class Disturbances:
    """Those of one unit. Spells are in order of time; where orders overlap, the later one wins."""

    outages: Sequence[Outage] = ()
    orders: Sequence[Override] = ()
    spells: Sequence[Spell] = ()


class Follower:
    """Takes one unit through its plan, interval by interval."""

    def __init__(self, unit: ThermalUnit, planned: Position, known: Disturbances, planned_at: datetime | None) -> None:
        """`planned_at` is when the plan was made. It has allowed for the reports from before then."""
        self.unit, self.known, self.planned_at = unit, known, planned_at
        self.planned = self.actual = planned
        self._contradiction: Spell | None = None

    def advance(self, step: Step) -> Position:
        before, on_plan = self.actual, self.actual.is_like(self.planned)
        was_planned_online = self.planned.online
        self.planned = self.planned.moved(step.state, step.start, step.power_mw)
        outages = [each for each in self.known.outages if _touches(each, step)]
        spells = [each for each in self.known.spells if each.first < step.end and each.last >= step.start]
        order = next((each for each in reversed(self.known.orders) if _touches(each, step)), None)
        reported = self._contradiction
        if order and (reported is None or reported.last < order.start):
            now = self._ordered(order, step, on_plan)
        elif reported:
            now = before
        else:
            now = self.planned if on_plan else self._returning(step, was_planned_online)
        if spells:
            now = self._reported(spells, step, now)
        for outage in outages:
            if not spells or spells[-1].last < outage.end:
                now = self._limited(outage, now)
        self.actual = replace(now, cause="" if now.is_like(self.planned) else now.cause or before.cause)
        return self.actual

    def _ordered(self, order: Override, step: Step, on_plan: bool) -> Position:
        if on_plan and step.state == order.state:
            return self.planned
        ordered = self.actual.moved(order.state, max(order.start, step.start), self._reachable_mw(step))
        return replace(ordered, cause=self.actual.cause or f"an order to be {order.state}")

    def _returning(self, step: Step, was_planned_online: bool) -> Position:
        unit, now = self.unit, self.actual
        held_h = (step.start - now.since) / HOUR + 1e-9
        if step.state == State.ONLINE and not now.online:
            notice_h = unit.off_notice_min / 60 if was_planned_online and not now.in_backup else 0
            if held_h < max(unit.min_down_h, notice_h):
                return now
        elif step.state != State.ONLINE and now.online:
            stop_mw = min(unit.stop_ramp_mw, unit.min_mw + _over(unit.ramp_down_mw_per_min, step))
            if held_h < unit.min_up_h or now.power_mw > stop_mw + SAME_MW:
                return replace(now, power_mw=self._reachable_mw(step))
        return now.moved(step.state, step.start, self._reachable_mw(step))

    def _reachable_mw(self, step: Step) -> float:
        """The output nearest the plan's that the unit's ramps allow."""
        unit, now = self.unit, self.actual
        before_mw = now.power_mw if now.online else unit.min_mw
        most_mw = min(before_mw + _over(unit.ramp_up_mw_per_min, step), math.inf if now.online else unit.start_ramp_mw)
        least_mw = max(before_mw - _over(unit.ramp_down_mw_per_min, step), unit.min_mw)
        return max(min(step.power_mw, most_mw), least_mw)

    def _reported(self, spells: Sequence[Spell], step: Step, expected: Position) -> Position:
        """A report is a fact, so it replaces what was expected of the interval."""
        now = self.actual
        if all((spell.state == State.ONLINE) == expected.online for spell in spells):
            now = expected
        for spell in spells:
            online = spell.state == State.ONLINE
            expected_mw = expected.power_mw if expected.online else spell.power_mw or self.unit.min_mw
            power_mw = spell.power_mw if spell.power_mw and spell.last <= step.end else expected_mw
            is_news = self.planned_at is None or spell.last > self.planned_at
            state = spell.state if is_news or online or now.online or not now.in_backup else State.BACKUP
            now = now.moved(state, max(spell.first, step.start), power_mw)
            if spell.since and spell.state != State.BACKUP:
                now = replace(now, since=spell.since)
            self._contradiction = spell if is_news and online != self.planned.online else None
        return replace(now, cause=f"a report that it is {spells[-1].state}")

    def _limited(self, outage: Outage, now: Position) -> Position:
        if self.unit.can_run(outage.available_mw):
            is_over = now.power_mw > outage.available_mw + SAME_MW
            return replace(now, power_mw=outage.available_mw, cause="a derate") if is_over else now
        if not (now.online or now.in_backup):
            return now
        self._contradiction = None if now.online else self._contradiction
        has_run = now.online and now.since < outage.start
        since = outage.start if has_run or self.actual.online else self.actual.since if now.online else now.since
        return Position(False, since, 0.0, cause="an outage")


def steps_before(start: UnitStart, at: datetime, step: timedelta, count: int) -> list[Step]:
    """The intervals that lead up to a state, taken to have been spent in it."""
    return [Step(at - back * step, at - (back - 1) * step, start.state, start.power_mw) for back in range(count, 0, -1)]


def _touches(window: Window, step: Step) -> bool:
    return window.start < step.end and window.end > step.start


def _over(mw_per_min: float, step: Step) -> float:
    return mw_per_min * ((step.end - step.start) / timedelta(minutes=1))
