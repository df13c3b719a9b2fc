"""What changed between two plans for one day."""

from collections.abc import Iterator
from datetime import date

from dayahead.amounts import decimals, negligible_mw
from dayahead.errors import InputError
from dayahead.plan.document import Part, Plan, Status
from dayahead.plan.render.tables import Cells
from dayahead.plan.resources import PlannedResource, planned_resources, total_mw

LARGEST_UNLISTED_MW = 0.05


class StateChange(Part):
    before: str
    after: str
    """A state, or `absent` for a unit that one of the plans does not have. What has no states is `present`."""
    when: str
    """Local times, such as `13:00-18:00`."""


class UnitChange(Part):
    unit: str
    energy_mwh: float
    states: list[StateChange]


class Difference(Part):
    """Figures are the new plan's less the old one's, over the day."""

    day: date
    old_revision: int
    new_revision: int
    old_status: Status
    new_status: Status
    currency: str
    cost: float
    co2_t: float
    load_mwh: float
    renewable_mwh: float
    unserved_mwh: float
    backup_mwh: float
    units: list[UnitChange]
    """The units, stores, hydro plants, ties and interruptible loads whose state or output changed; states first."""
    notes_added: list[str]
    notes_removed: list[str]

    def rows(self) -> Iterator[Cells]:
        """As a table, for `to_csv` and `to_xlsx`."""
        yield "unit", "energy_change_mwh", "before", "after", "when"
        for change in self.units:
            for state in change.states:
                yield change.unit, change.energy_mwh, state.before, state.after, state.when
            if not change.states:
                yield change.unit, change.energy_mwh, "", "", ""


def compare(old: Plan, new: Plan) -> Difference:
    if old.times != new.times:
        raise InputError("these plans have different intervals, so they cannot be compared")
    before, after = _totals(old), _totals(new)
    was, now = _scheduled(old), _scheduled(new)
    changes = (_change_of(name, was.get(name), now.get(name), new) for name in dict.fromkeys([*was, *now]))
    return Difference(
        day=new.day,
        old_revision=old.revision,
        new_revision=new.revision,
        old_status=old.status,
        new_status=new.status,
        currency=new.cost.currency,
        units=sorted(filter(None, changes), key=lambda change: (not change.states, -abs(change.energy_mwh))),
        notes_added=[note for note in new.notes if note not in old.notes],
        notes_removed=[note for note in old.notes if note not in new.notes],
        **{name: _change(before[name], after[name]) for name in after},
    )


def _change(before: float, after: float) -> float:
    """To two decimals, or to five significant digits of the figures themselves if those are small."""
    return round(after - before, max(2, decimals(max(abs(before), abs(after)), 5))) + 0.0


def _totals(plan: Plan) -> dict[str, float]:
    return {
        "cost": plan.cost.total,
        "co2_t": plan.co2_t,
        "load_mwh": plan.step_h * sum(plan.load_mw),
        "renewable_mwh": plan.step_h * float(total_mw(plan, "wind", "solar", "other").sum()),
        "unserved_mwh": plan.step_h * sum(plan.unserved_mw),
        "backup_mwh": plan.step_h * sum(plan.held.backup_mw),
    }


def _scheduled(plan: Plan) -> dict[str, PlannedResource]:
    """All but the plants that are forecast, whose change is in `renewable_mwh`."""
    return {each.name: each for each in planned_resources(plan) if each.available_mw is None}


def _change_of(name: str, was: PlannedResource | None, now: PlannedResource | None, new: Plan) -> UnitChange | None:
    def course(each: PlannedResource | None) -> list[tuple[str, float]]:
        count = len(new.times)
        if each is None:
            return [("absent", 0.0)] * count
        return list(zip(map(str, each.state) if each.state else ["present"] * count, each.power_mw, strict=True))

    pairs = list(zip(course(was), course(now), strict=True))
    moves = [(before, after) for (before, _), (after, _) in pairs]
    states = [
        StateChange(before=move[0], after=move[1], when=new.spans(each == move for each in moves))
        for move in dict.fromkeys(moves)
        if move[0] != move[1]
    ]
    before_mw, after_mw = [mw for (_, mw), _ in pairs], [mw for _, (_, mw) in pairs]
    moved_mw = max(abs(after - before) for before, after in zip(before_mw, after_mw, strict=True))
    if not states and moved_mw < min(negligible_mw(new.load_mw), LARGEST_UNLISTED_MW):
        return None
    energy_mwh = _change(new.step_h * sum(before_mw), new.step_h * sum(after_mw))
    return UnitChange(unit=name, energy_mwh=energy_mwh, states=states)
