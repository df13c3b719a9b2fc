"""The rules of one thermal unit: outages, orders, output, ramps, minimum times and the reserve that it can give."""

from collections.abc import Iterator

from dayahead.amounts import amount
from dayahead.audit.finding import TOLERANCE_H, Finding, tolerance
from dayahead.audit.news import Restrictions
from dayahead.audit.stretch import Stretch
from dayahead.audit.trajectories import has_room_to_start
from dayahead.plan.document import UnitPlan, UnitStart
from dayahead.system.assets import State, ThermalUnit

HOTTEST_C = 60
"""A plan does not record the temperature, so a unit that heat derates may lose as much as this would take."""
_DOING = {State.ONLINE: "online", State.BACKUP: "in backup", State.OFF: "off", State.UNAVAILABLE: "unavailable"}
Breach = tuple[str, str]
"""A rule, and what the unit does against it."""


def against_restrictions(unit: ThermalUnit, planned: UnitPlan, limits: Restrictions, t: int) -> Iterator[Breach]:
    state, capacity_mw = planned.state[t], limits.capacity_mw[t]
    counted_mw = planned.power_mw[t] + planned.spinning_mw[t] + planned.backup_mw[t]
    if limits.out[t] and state in (State.ONLINE, State.BACKUP):
        yield "outage", f"is {_DOING[state]} during an outage"
    elif counted_mw > capacity_mw + tolerance(unit.max_mw):
        rule, limit = ("outage", "derated capacity") if capacity_mw < unit.max_mw else ("capacity", "capacity")
        yield rule, f"gives {amount(counted_mw)} MW with its reserve, above its {limit} of {amount(capacity_mw)} MW"
    if (ordered := limits.ordered[t]) and (State.OFF if state == State.UNAVAILABLE else state) not in ordered:
        yield "order", f"is {_DOING[state]}, but is ordered to be {_DOING[min(ordered)]}"


class UnitRules:
    def __init__(self, stretch: Stretch, unit: ThermalUnit, states: list[UnitStart]) -> None:
        """`states` are the unit's before each of the stretch's intervals, and after the last."""
        self.stretch, self.unit, self.states = stretch, unit, states
        self.planned, self.limits = stretch.plan.units[unit.name], stretch.restrictions[unit.name]
        self.slack_mw, self.step_min = tolerance(unit.max_mw), stretch.plan.step_min
        self.response_min = stretch.site.settings.reserve.response_min

    def check(self) -> Iterator[Finding]:
        for t, before in zip(self.stretch.intervals, self.states, strict=False):
            for rule, what in (
                *against_restrictions(self.unit, self.planned, self.limits, t),
                *self._output(t),
                *self._ramps(t, before),
                *self._backup(t, before),
                *self._must_run(t, before),
            ):
                yield self._finding(rule, t, what)
        yield from self._minimum_times()

    def _finding(self, rule: str, t: int, what: str, forced: bool = False) -> Finding:
        return self.stretch.finding(rule, self.unit.name, t, f"{self.unit.name} {what}", forced)

    def _output(self, t: int) -> Iterator[Breach]:
        unit, planned, slack = self.unit, self.planned, self.slack_mw
        power_mw, spinning_mw = planned.power_mw[t], planned.spinning_mw[t]
        stated_mw = self.stretch.stated.get(("minimum", self.stretch.plan.times[t]), 0.0)
        if planned.state[t] != State.ONLINE:
            if max(abs(power_mw), spinning_mw) > slack:
                yield "output", f"gives output or spinning reserve while it is {_DOING[planned.state[t]]}"
        elif power_mw < unit.min_mw - slack:
            yield "output", f"gives {amount(power_mw)} MW, below its minimum of {amount(unit.min_mw)} MW"
        elif power_mw + stated_mw < (least_mw := self.limits.least_mw[t]) - slack - 1e-3:
            yield "output", f"gives {amount(power_mw)} MW, below its dated minimum of {amount(least_mw)} MW"
        if min(spinning_mw, planned.backup_mw[t]) < -slack:
            yield "reserve", "holds a negative reserve"
        if spinning_mw > (most_mw := unit.ramp_up_mw_per_min * self.response_min) + slack:
            yield (
                "reserve",
                f"holds {amount(spinning_mw)} MW of spinning reserve, but can add {amount(most_mw)} MW in time",
            )

    def _ramps(self, t: int, before: UnitStart) -> Iterator[Breach]:
        unit, planned, slack = self.unit, self.planned, self.slack_mw
        online, power_mw, spinning_mw = planned.state[t] == State.ONLINE, planned.power_mw[t], planned.spinning_mw[t]
        rise_mw = (power_mw - unit.min_mw) * online - (before.power_mw - unit.min_mw) * before.online
        if online and rise_mw + spinning_mw > (most_mw := unit.ramp_up_mw_per_min * self.step_min) + slack:
            what = f"rises by {amount(rise_mw + spinning_mw)} MW with its reserve"
            yield "ramp", f"{what}, but can ramp up by {amount(most_mw)} MW in an interval"
        if online and not before.online and power_mw + spinning_mw > unit.start_ramp_mw + slack:
            what = f"starts at {amount(power_mw + spinning_mw)} MW with its reserve"
            yield "start limit", f"{what}, above its start limit of {amount(unit.start_ramp_mw)} MW"
        if not before.online or self.limits.kept_off(t):
            return
        is_first = t == self.stretch.revision.first
        lost_mw = max((unit.max_mw if is_first else self.limits.capacity_mw[t - 1]) - self.limits.capacity_mw[t], 0)
        lost_mw += unit.max_mw * unit.derate_per_c * max(HOTTEST_C - unit.rated_at_c, 0)
        if -rise_mw > (most_mw := unit.ramp_down_mw_per_min * self.step_min) + lost_mw + slack:
            yield "ramp", f"falls by {amount(-rise_mw)} MW, but can ramp down by {amount(most_mw)} MW in an interval"
        last_mw = before.power_mw + (0 if is_first else planned.spinning_mw[t - 1])
        if not online and last_mw > unit.stop_ramp_mw + slack:
            what = f"stops from {amount(last_mw)} MW with its reserve"
            yield "stop limit", f"{what}, above its stop limit of {amount(unit.stop_ramp_mw)} MW"

    def _backup(self, t: int, before: UnitStart) -> Iterator[Breach]:
        unit, backup_mw = self.unit, self.planned.backup_mw[t]
        if backup_mw <= self.slack_mw:
            return
        counts = f"counts as {amount(backup_mw)} MW of backup"
        left_min = self.response_min - unit.backup_notice_min
        most_mw = min(unit.start_ramp_mw, unit.min_mw + (unit.ramp_up_mw_per_min * left_min if left_min > 0 else 0))
        if self.planned.state[t] != State.BACKUP:
            yield "backup", f"{counts} while it is {_DOING[self.planned.state[t]]}"
        elif (0 if before.online else before.for_h) < unit.min_down_h - TOLERANCE_H:
            yield "backup", f"{counts} within its minimum down time"
        elif left_min < 0 or backup_mw > most_mw + self.slack_mw:
            yield "backup", f"{counts}, but can give {amount(most_mw if left_min >= 0 else 0)} MW in time"

    def _must_run(self, t: int, before: UnitStart) -> Iterator[Breach]:
        unit, revision = self.unit, self.stretch.revision
        if not self.limits.must_run[t] or self.planned.state[t] == State.ONLINE or self.limits.kept_off(t):
            return
        notified = (revision.horizon.at(t) - revision.notice_at).total_seconds() / 60 >= unit.off_notice_min
        notified = notified and has_room_to_start(self.stretch, unit, t)
        if before.online or (notified and before.for_h >= unit.min_down_h - TOLERANCE_H / 1e3):
            yield "must run", f"must run, but is {_DOING[self.planned.state[t]]}"

    def _minimum_times(self) -> Iterator[Finding]:
        """An outage or order may cut a minimum time short only if the plan did not choose the run or the stop."""
        unit, limits, stretch = self.unit, self.limits, self.stretch
        kept = {
            t
            for window in stretch.revision.news.kept_starts(unit.name)
            for t in window.intervals(stretch.revision.horizon)
        }
        chosen = False
        for t, before, after in zip(stretch.intervals, self.states, self.states[1:], strict=False):
            if after.online != before.online:
                yield from self._cut_short(t, before, chosen)
                chosen = True
            chosen &= not (
                limits.kept_off(t) or limits.ordered[t] or (after.online and (limits.must_run[t] or t in kept))
            )
        if chosen and stretch.until == stretch.revision.horizon.count:
            last = self.states[-1]
            for t in range(stretch.until, len(limits.out)):
                if limits.out[t] or limits.ordered[t]:
                    if last.online != limits.ordered_online(t) and len(limits.ordered[t]) < 2:
                        for_h = last.for_h + (t - stretch.until) * stretch.plan.step_h
                        yield from self._cut_short(t, last.model_copy(update={"for_h": for_h}), chosen)
                    break

    def _cut_short(self, t: int, before: UnitStart, chosen: bool) -> Iterator[Finding]:
        limits = self.limits
        if before.online:
            rule, least_h, what = "minimum up time", self.unit.min_up_h, f"stops after {amount(before.for_h)} h online"
            cause = "an outage" if limits.out[t] else "an order" if limits.kept_off(t) else ""
        else:
            rule, least_h = "minimum down time", self.unit.min_down_h
            what = f"starts {amount(before.for_h)} h after it stopped"
            cause = "an order" if limits.ordered_online(t) else ""
        if before.for_h < least_h - TOLERANCE_H:
            what += f", within its {rule} of {amount(least_h)} h"
            what += f", because of {cause}{' that the plan knew of' if chosen else ''}" if cause else ""
            yield self._finding(rule, t, what, forced=bool(cause) and not chosen)
