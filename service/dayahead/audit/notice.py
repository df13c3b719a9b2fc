"""Notice times: no unit leaves off, or starts from backup, sooner after it was told than it can."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

from dayahead.amounts import amount
from dayahead.audit.archive import Revision
from dayahead.audit.finding import Finding
from dayahead.audit.stretch import Stretch
from dayahead.audit.trajectories import was_begun
from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.time import DAY, HOUR

MINUTE = timedelta(minutes=1)
DAYS_BACK = 8
"""No plan is made, and so no notice given, earlier than this."""


def check_notice(stretch: Stretch, unit: ThermalUnit, states: list[UnitStart]) -> Iterator[Finding]:
    revision = stretch.revision
    for t, before, after in zip(stretch.intervals, states, states[1:], strict=False):
        if before.online or not (after.online or (after.in_backup and not before.in_backup)):
            continue
        time, from_backup = revision.horizon.at(t), before.in_backup
        needed_min, given_min = _notice_min(unit, from_backup), (time - revision.notice_at) / MINUTE
        if given_min >= needed_min - 1e-6 or was_begun(stretch, unit, t):
            continue
        earlier = list(_earlier_calls(revision, unit, states[0], time, from_backup))
        if any(_gave_notice(each, unit, time, from_backup) for each, _ in earlier):
            continue
        state = State.ONLINE if after.online else State.BACKUP
        ordered = state in stretch.restrictions[unit.name].ordered[t]
        forced = ordered or any(_was_ordered(each, unit, called) for each, called in earlier)
        what = (
            f"{unit.name} {'starts' if after.online else 'goes into backup'} with {amount(given_min)} min of notice, "
            f"but needs {amount(needed_min)} min from {'backup' if from_backup else 'off'}"
        )
        what += f", because of {'an' if ordered else 'an earlier'} order" if forced else ""
        yield stretch.finding("notice", unit.name, t, what, forced)


def _notice_min(unit: ThermalUnit, from_backup: bool) -> float:
    return min(unit.backup_notice_min, unit.off_notice_min) if from_backup else unit.off_notice_min


def _gave_notice(earlier: Revision, unit: ThermalUnit, time: datetime, from_backup: bool) -> bool:
    """A notice that was long enough when it was given stays so, though the tables have been edited since."""
    site = earlier.readable_site
    versions = [unit, *(each for each in (site.units if site else ()) if each.name == unit.name)]
    return (time - earlier.notice_at) / MINUTE >= min(_notice_min(each, from_backup) for each in versions) - 1e-6


def _was_ordered(earlier: Revision, unit: ThermalUnit, called: datetime) -> bool:
    end = called + earlier.horizon.step
    return any(each.state != State.OFF and each.start < end and called < each.end for each in earlier.news.orders(unit))


def _earlier_calls(
    revision: Revision, unit: ThermalUnit, start: UnitStart, time: datetime, from_backup: bool
) -> Iterator[tuple[Revision, datetime]]:
    """The plans in force before this one that called the unit for `time` or earlier, if the call is still open.

    It is open if it is for the time of this plan, or if the unit has been kept from answering it.
    """
    idle_since = revision.start - HOUR * (0 if start.online else min(start.for_h, 24 * DAYS_BACK))
    for back in range(min(math.ceil(unit.off_notice_min / (24 * 60)) + 1, DAYS_BACK) + 1):
        for earlier in revision.archive.once_in_force(revision.plan.day - back * DAY, revision):
            for called, until in _calls(earlier, unit.name, from_backup):
                if called <= time and (called >= revision.start or idle_since <= called < revision.start <= until):
                    yield earlier, called


def _calls(revision: Revision, name: str, from_backup: bool) -> Iterator[tuple[datetime, datetime]]:
    """When a revision has the unit starting, or (unless `from_backup`) leaving off, and until when it stays so."""
    plan, horizon = revision.plan, revision.horizon
    answering = (State.ONLINE,) if from_backup else (State.ONLINE, State.BACKUP)
    for notice in plan.notices:
        if notice.unit == name and notice.state in answering:
            yield notice.time, notice.time + DAY
    if name not in plan.units or not (start := revision.state.units.get(name)):
        return
    called, was_so = None, start.online or (start.in_backup and not from_backup)
    for t in range(revision.first, horizon.count + 1):
        is_so = t < horizon.count and plan.units[name].state[t] in answering
        if is_so and not was_so:
            called = horizon.at(t)
        elif was_so and not is_so and called:
            yield called, horizon.at(t)
        was_so = is_so
