"""The day's start costs, by how long each unit has really been off."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from dayahead.audit.finding import TOLERANCE_H, Finding
from dayahead.audit.stretch import Stretch
from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit


def check_start_costs(stretch: Stretch, starts: Mapping[str, UnitStart]) -> Iterator[Finding]:
    """The cost covers the revision's whole day, even if a later one took part of it over."""
    plan, revision = stretch.plan, stretch.revision
    own = _cost(Stretch(revision, len(plan.times)), stretch.site.units, starts)
    past = list(_past_costs(stretch)) or [0.0]
    slack = 0.02 + 1e-9 * (own + max(past))
    if not own + min(past) - slack <= plan.cost.start <= own + max(past) + slack:
        stated, found = (f"{cost:,.2f} {plan.cost.currency}" for cost in (plan.cost.start, own + past[0]))
        what = f"the plan puts the day's start costs at {stated}, but its starts cost {found}"
        yield stretch.finding("start cost", "", revision.first, what)


def _past_costs(stretch: Stretch) -> Iterator[float]:
    """A re-plan may price its past as the revision before did, or on its own tables."""
    revision, plan = stretch.revision, stretch.plan
    if (continued := revision.continued()) is None:
        return
    if site := continued.readable_site:
        units = [unit for unit in site.units if unit.name in continued.state.units]
        whole, kept = (
            _cost(Stretch(continued, until), units, continued.state.units)
            for until in (len(continued.plan.times), max(revision.first, continued.first))
        )
        yield continued.plan.cost.start - whole + kept
    cost = 0.0
    for unit in stretch.site.units:
        start = plan.provenance.start.units.get(unit.name) or unit.initial
        online, for_h = start.online, start.for_h
        for state in plan.units[unit.name].state[: revision.first]:
            cost += _price(unit, for_h) if state == State.ONLINE and not online else 0
            online, for_h = state == State.ONLINE, (for_h if online == (state == State.ONLINE) else 0) + plan.step_h
    yield cost


def _cost(stretch: Stretch, units: Iterable[ThermalUnit], starts: Mapping[str, UnitStart]) -> float:
    return sum(
        _price(unit, before.for_h)
        for unit in units
        if unit.name in stretch.plan.units
        for before, after in pairwise(stretch.states(unit.name, starts[unit.name]))
        if after.online and not before.online
    )


def _price(unit: ThermalUnit, off_h: float) -> float:
    hot, *later = unit.start_costs
    return [hot, *(each for each in later if each.off_h <= off_h + TOLERANCE_H)][-1].cost
