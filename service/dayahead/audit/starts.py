"""When a unit may start: within its daily limit, along its trajectory, and as a stage only on its running base."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise

from dayahead.amounts import amount
from dayahead.audit.finding import TOLERANCE_H, Finding, tolerance
from dayahead.audit.seam import Seam
from dayahead.audit.stretch import Stretch
from dayahead.audit.trajectories import check_trajectories
from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit


def check_starts(stretch: Stretch, seam: Seam, states: Mapping[str, list[UnitStart]]) -> Iterator[Finding]:
    for unit in stretch.site.units:
        yield from check_trajectories(stretch, seam, unit)
        if unit.adds_to:
            yield from _stage(stretch, unit, states[unit.name], states[unit.adds_to])
        if unit.max_starts_per_day:
            yield from _daily_limit(stretch, unit, unit.max_starts_per_day, _so_far(stretch, seam, unit))


def planned_starts(stretch: Stretch, name: str) -> list[bool]:
    """For each interval of the day, whether the plan starts the unit in it."""
    plan, revision = stretch.plan, stretch.revision
    online, opening = [state == State.ONLINE for state in plan.units[name].state], plan.provenance.start.units.get(name)
    before = [bool(opening and opening.online), *online[:-1]]
    before[revision.first] = revision.state.units[name].online
    return [now and not was for was, now in zip(before, online, strict=True)]


def _called(stretch: Stretch, unit: ThermalUnit) -> set[int]:
    """The intervals for which an order, or a notice that an earlier plan gave, calls the unit."""
    revision, limits = stretch.revision, stretch.restrictions[unit.name]
    kept = {t for window in revision.news.kept_starts(unit.name) for t in window.intervals(revision.horizon)}
    return kept | {t for t in range(revision.horizon.count) if limits.ordered_online(t)}


def _stage(stretch: Stretch, unit: ThermalUnit, own: list[UnitStart], base: list[UnitStart]) -> Iterator[Finding]:
    called = _called(stretch, unit)
    for t, (was, now), (base_was, base_now) in zip(stretch.intervals, pairwise(own), pairwise(base), strict=True):
        warm_h = base_was.for_h * base_was.online
        if now.online and not base_now.online:
            yield stretch.finding("configuration", unit.name, t, f"{unit.name} is online without {unit.adds_to}")
        elif now.online and not was.online and warm_h < unit.adds_after_h - TOLERANCE_H:
            what = f"{unit.name} starts when {unit.adds_to} has run for {amount(warm_h)} h"
            what += f" of the {amount(unit.adds_after_h)} h that it needs{', because it was called' * (t in called)}"
            yield stretch.finding("configuration", unit.name, t, what, forced=t in called)


def _so_far(stretch: Stretch, seam: Seam, unit: ThermalUnit) -> int:
    """The day's starts before a re-plan: those of its past, unless the unit can have left its plans."""
    continues = stretch.plan.provenance.continues
    if continues and seam.may_be_disturbed(unit):
        return continues.starts.get(unit.name, 0)
    return sum(planned_starts(stretch, unit.name)[: stretch.revision.first])


def _daily_limit(stretch: Stretch, unit: ThermalUnit, most: int, so_far: int) -> Iterator[Finding]:
    """Each unbroken time for which the unit is called or must run can force one start."""
    limits, called, starts = stretch.restrictions[unit.name], _called(stretch, unit), planned_starts(stretch, unit.name)
    must_run = any(limits.must_run) or stretch.site.dated.of(unit.name, "must_run")
    rest = range(stretch.revision.first, len(starts))
    is_needed = (not limits.out[t] and (t in called or bool(must_run and not limits.kept_off(t))) for t in rest)
    forced, count = sum(needed for needed, _ in groupby(is_needed)), 0
    for t in stretch.intervals:
        count += starts[t]
        if starts[t] and so_far + count > most:
            what = f"{unit.name} makes start {so_far + count} of the day, but may make {most}"
            what += ", because it has to run" * (count <= forced)
            yield stretch.finding("starts a day", unit.name, t, what, count <= forced)
        if so_far + count >= most and stretch.plan.units[unit.name].backup_mw[t] > tolerance(unit.max_mw):
            yield stretch.finding("backup", unit.name, t, f"{unit.name} counts as backup, but has no start left today")
