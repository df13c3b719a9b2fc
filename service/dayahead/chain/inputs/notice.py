"""Notice times: which notices have been given, how soon each unit can come, and which notices a plan must give."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from dayahead.plan.document import AdvanceNotice, Boundary, Plan, UnitStart
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Override, takes_offline
from dayahead.system.site import Site
from dayahead.system.time import HOUR, OperatingDay

LATENESS = 4 * HOUR
"""How long after it is due the next plan may come. A notice that cannot wait so long is given in advance."""
ALREADY_ORDERED = "start already ordered"


class Call(NamedTuple):
    """A unit's planned move from off into backup, or from either to online."""

    time: datetime
    state: State
    from_off: bool

    def notice(self, unit: ThermalUnit) -> timedelta:
        minutes = unit.off_notice_min if self.from_off else min(unit.backup_notice_min, unit.off_notice_min)
        return _minutes(minutes)


Calls = Mapping[str, Sequence[Call]]
"""By unit, in order of time."""


def calls_of(plans: Sequence[Plan], start: datetime) -> Calls:
    """What the plans in force for consecutive days ask for from `start` on.

    A plan's advance notices lapse once a later day is planned, since that plan keeps those that it needs.
    """
    calls: dict[str, set[Call]] = defaultdict(set)
    for place, plan in enumerate(plans):
        first, opening = plan.first_planned, plan.opening.units
        for name, unit in plan.units.items():
            states = [opening[name].state if name in opening else State.OFF, *unit.state[first:]]
            calls[name] |= set(_calls(plan.times[first:], states))
        if all(later.provenance.as_of < plan.provenance.as_of for later in plans[place + 1 :]):
            for each in plan.notices:
                calls[each.unit].add(Call(each.time, each.state, each.from_off))
    return {name: sorted(call for call in found if call.time >= start) for name, found in calls.items()}


def with_notice(site: Site, state: Boundary, start: datetime, as_of: datetime, given: Calls) -> Boundary:
    """The state with the times from which each unit can come: after its notice, unless that was given earlier."""
    units, now = {}, min(as_of, start)
    for unit in site.units:
        calls = given.get(unit.name, ())
        ready_at = min([now + _minutes(unit.off_notice_min), *(call.time for call in calls if call.from_off)])
        from_backup = _minutes(min(unit.backup_notice_min, unit.off_notice_min))
        callable_at = min([now + from_backup, *(call.time for call in calls if call.state == State.ONLINE)])
        times = {"ready_at": ready_at, "callable_at": callable_at}
        update = {name: time if time > start else None for name, time in times.items()}
        units[unit.name] = state.units[unit.name].model_copy(update=update)
    return state.model_copy(update={"units": units})


def starts_ordered(site: Site, state: Boundary, start: datetime, as_of: datetime, given: Calls) -> Iterator[Override]:
    """The planned starts whose notice or trajectory has begun, as far as the units can still make them."""
    for unit in site.units:
        under_way = state.units[unit.name].model_copy(update={"ready_at": None, "callable_at": None})
        if (time := under_way.online_at) and _can_start(site, unit, under_way, start, time):
            yield Override(unit.name, time, time + site.settings.step, ALREADY_ORDERED, state=State.ONLINE)
        for call in given.get(unit.name, ()):
            has_room = (call.time - start) / HOUR >= unit.is_slow * unit.start_trajectory_h - 1e-9
            has_begun = has_room and call.state == State.ONLINE and call.time - as_of < call.notice(unit)
            if has_begun and _can_start(site, unit, state.units[unit.name], start, call.time):
                yield Override(unit.name, call.time, call.time + site.settings.step, ALREADY_ORDERED, state=call.state)


def advance_notices(
    site: Site, problem: Problem, schedule: Schedule, count: int, as_of: datetime
) -> list[AdvanceNotice]:
    """The look-ahead's calls that the plan for their own day would come too late to give."""
    times = [problem.horizon.at(t) for t in range(count, problem.horizon.count)]
    notices = []
    for unit, online, backup in zip(problem.units, schedule.online, schedule.backup, strict=True):
        pairs = zip(online[count - 1 :], backup[count - 1 :], strict=True)
        states = [State.ONLINE if on else State.BACKUP if held else State.OFF for on, held in pairs]
        for call in _calls(times, states):
            due = OperatingDay.containing(call.time, site.region.zone).issued_at(site.settings.issue_time)
            if (notice := call.notice(unit)) and call.time - notice < max(due, as_of) + LATENESS:
                notices.append(AdvanceNotice(unit=unit.name, notice_by=call.time - notice, **call._asdict()))
    return sorted(notices, key=lambda each: (each.notice_by, each.unit))


def beyond_the_look_ahead(site: Site, problem: Problem, schedule: Schedule, day: OperatingDay) -> Iterator[str]:
    """A warning for each unit that is left off, and that the next plan cannot have until after this one's horizon."""
    due = (day + 1).issued_at(site.settings.issue_time)
    for unit, online, backup in zip(problem.units, schedule.online, schedule.backup, strict=True):
        ready_at = due + _minutes(unit.off_notice_min)
        if ready_at > problem.horizon.end and not (online[-1] or backup[-1]):
            yield (
                f"{unit.name} is left off, and its notice is longer than the look-ahead: the next plan cannot start it "
                f"before {ready_at.astimezone(day.zone):%Y-%m-%d %H:%M}. A look_ahead_h of "
                f"{(ready_at - day.end) / HOUR:g} or more foresees the need for it."
            )


def _calls(times: Iterable[datetime], states: Sequence[State]) -> Iterator[Call]:
    """`states` begins with the interval before the first of `times`."""
    for time, (before, state) in zip(times, pairwise(states), strict=True):
        if state in (State.ONLINE, State.BACKUP) and before not in (State.ONLINE, state):
            yield Call(time, state, before != State.BACKUP)


def _can_start(site: Site, unit: ThermalUnit, state: UnitStart, start: datetime, time: datetime) -> bool:
    """Whether a start then keeps the unit's notice and its minimum times, around its outages and orders too."""
    if not state.online and (time - start) / HOUR + state.for_h < unit.min_down_h - 1e-9:
        return False
    step = site.settings.step
    earliest, latest = time - unit.min_down_h * HOUR - step, time + unit.min_up_h * HOUR + step
    stops = [each for each in (*site.outages, *site.overrides) if takes_offline(each, unit) and each.end > start]
    if any(each.start < latest and each.end > earliest for each in stops):
        return False
    is_on_call = state.in_backup and all(each.start > time for each in stops)
    return time >= (state.callable_at or start) and (is_on_call or time >= (state.ready_at or start))


def _minutes(minutes: float) -> timedelta:
    return timedelta(minutes=min(minutes, 1e7))
