"""The schedule as a station reads it: MW by unit and interval, and each start and stop with its notice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

from dayahead.amounts import decimals
from dayahead.plan.document import Plan
from dayahead.plan.resources import PlannedResource, planned_resources
from dayahead.system.assets import State, ThermalUnit

NO_STATION = "No station"
MARKS: dict[str, str] = {State.BACKUP: "B", State.OFF: "·", State.UNAVAILABLE: "\N{MULTIPLICATION SIGN}"}


@dataclass(frozen=True)
class Switch:
    units: list[str]
    time: datetime
    action: str
    notice_by: datetime
    """The last moment at which they can be told."""


def stations(plan: Plan) -> dict[str, list[PlannedResource]]:
    """Thermal units by their station. A hydro plant or a store is a station of its own."""
    found = defaultdict(list)
    for each in planned_resources(plan):
        if each.kind in ("thermal", "trajectory"):
            found[each.station or NO_STATION].append(each)
        elif each.kind in ("hydro", "storage"):
            found[each.name].append(each)
    return dict(found)


def is_idle(resource: PlannedResource) -> bool:
    """A unit that is neither online nor in backup at any time of the day."""
    return resource.state is not None and not {State.ONLINE, State.BACKUP} & set(resource.state)


def cells(resource: PlannedResource) -> list[tuple[str, str]]:
    """For each interval its state, if it has one, and its MW or the mark of that state."""
    places = decimals(max(map(abs, resource.power_mw)), 3) if any(resource.power_mw) else 0
    states: Sequence[str] = resource.state or [""] * len(resource.power_mw)
    return [
        (state, MARKS.get(state) or f"{mw:z,.{places}f}") for state, mw in zip(states, resource.power_mw, strict=True)
    ]


def held_set_points(resource: PlannedResource) -> Iterator[tuple[int, str]]:
    """Each interval in which the set-point changes, with the MW or the state from then on."""
    shown = [text if state in ("", State.ONLINE) else state for state, text in cells(resource)]
    for text, run in groupby(range(len(shown)), shown.__getitem__):
        yield next(run), text


def switches(plan: Plan, units: Iterable[ThermalUnit]) -> list[Switch]:
    """Of these units, the most urgent first. Starts after midnight whose notice cannot wait are among them."""
    found, names = defaultdict(list), set()
    for unit in (unit for unit in units if unit.name in plan.units):
        names.add(unit.name)
        start, states = plan.provenance.start.units.get(unit.name), plan.units[unit.name].state
        for time, before, after in zip(
            plan.times, [start.state if start else State.OFF, *states], states, strict=False
        ):
            if action := _action(before, after):
                found[time - _notice(unit, before, after), time, action].append(unit.name)
    for each in plan.notices:
        if each.unit in names:
            action = _action(State.OFF if each.from_off else State.BACKUP, each.state)
            found[each.notice_by, each.time, action].append(each.unit)
    return [Switch(alike, time, action, by) for (by, time, action), alike in sorted(found.items())]


def _action(before: State, after: State) -> str:
    if before == after:
        return ""
    if after == State.ONLINE:
        return "start from backup" if before == State.BACKUP else "start"
    if after == State.BACKUP:
        return "stop, and stay in backup" if before == State.ONLINE else "go into backup"
    return {State.ONLINE: "stop", State.BACKUP: "leave backup"}.get(before, "")


def _notice(unit: ThermalUnit, before: State, after: State) -> timedelta:
    if before == State.ONLINE or after not in (State.ONLINE, State.BACKUP):
        return timedelta()
    from_backup = min(unit.backup_notice_min, unit.off_notice_min)
    from_off = max(unit.off_notice_min, 60 * unit.start_trajectory_h)
    return timedelta(minutes=from_backup if before == State.BACKUP else from_off)
