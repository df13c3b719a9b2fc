"""DC network constraints in PTDF form with N-1 security, HVDC links, and the imbalance at each bus.

    flow = PTDF @ (injections - load)
    |flow[l]| <= limit_mw[l] + overload[l]
    |flow[l] + LODF[l, k] * flow[k]| <= emergency_mw[l] + overload[l]    after the loss of branch k

The branch limits are lazy constraints: they become rows only once a solution breaks one of them.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.grid import Grid
from dayahead.schedule.milp.groups import Term
from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.model import Label, Model, Relation
from dayahead.schedule.shift_factors import ShiftFactors, bus_load_mw

NEAR = 0.95
"""When some limit is broken, those loaded beyond this share are added with it, as they tend to break next."""
TOLERANCE_MW = 1e-5


def add(model: Model) -> None:
    if (grid := model.problem.grid) is None:
        return
    load_mw = bus_load_mw(grid, len(model.intervals))
    _links(model, grid)
    model.reports["bus_imbalance_mw"] = [
        _imbalance(model, bus.name, mw) for bus, mw in zip(grid.network.buses, load_mw, strict=True)
    ]
    model.checks.append(_BranchLimits(model, grid, load_mw))


def _links(model: Model, grid: Grid) -> None:
    links = grid.network.links
    model.reports["link_mw"] = [
        [model.variable("link_mw", t, -k.limit_mw, k.limit_mw, owner=k) for t in model.intervals] for k in links
    ]
    for link, flows in zip(links, model.reports["link_mw"], strict=True):
        for injections, flow in zip(model.injections, flows, strict=True):
            injections[link.from_bus].append(-flow)
            injections[link.to_bus].append(flow)


def _imbalance(model: Model, bus: str, load_mw: Floats) -> list[Term]:
    """A bus can go without no more than it draws, and have no more to spare than it can be made to produce."""
    problem = model.problem
    must_take_mw = [plant.must_take_mw for plant in problem.renewables if plant.bus == bus]
    exports_mw = [-np.minimum(plant.available_mw, 0) for plant in problem.renewables if plant.bus == bus]
    charging_mw = sum(store.power_mw for store in problem.storage if store.bus == bus)
    drawn_mw = np.maximum(load_mw, 0) + sum(exports_mw) + charging_mw
    made_mw = sum(np.maximum(mw, 0) for mw in (-load_mw, *must_take_mw))
    made_mw += sum(unit.max_mw for unit in problem.units if unit.bus == bus)
    loads = zip(problem.interruptible, model.reports["interrupted_mw"], strict=True)
    cuts = [cut for load, cut in loads if load.bus == bus]
    imbalance = []
    for t, drawn, made in zip(model.intervals, drawn_mw.tolist(), np.asarray(made_mw).tolist(), strict=True):
        unserved = model.add_slack("unserved", t, drawn, bus) if drawn else 0.0
        surplus = model.add_slack("surplus", t, made, bus) if made else 0.0
        if cuts:
            model.add_constraint(sum(cut[t] for cut in cuts) + unserved <= drawn, "shed_within_load", t, bus)
        imbalance.append(unserved - surplus)
        model.injections[t][bus].append(imbalance[t])
    return imbalance


class _BranchLimits:
    """A branch has one overload an interval, which widens its normal limit and every emergency one."""

    def __init__(self, model: Model, grid: Grid, load_mw: Floats) -> None:
        self.factors, self.load_mw = ShiftFactors(grid), load_mw
        self.supply = [[sum(at[bus.name]) for at in model.injections] for bus in grid.network.buses]
        most_mw = _most_flow_mw(model, grid, load_mw)
        self.overload = [
            [model.add_slack("overload", t, most_mw, branch) for t in model.intervals]
            for branch in grid.network.branches
        ]
        self.supply_at, self.overload_at = model.table(self.supply), model.table(self.overload)
        self.row = cache(self._row)

    def __call__(self, x: Floats) -> Iterator[tuple[Label, Relation]]:
        flow_mw, overload_mw = self.factors.ptdf @ (self.supply_at(x) - self.load_mw), self.overload_at(x)
        near = list(self.factors.loadings(flow_mw, NEAR))
        if any(abs(n.flow_mw) > n.limit_mw + overload_mw[n.branch, n.interval] + TOLERANCE_MW for n in near):
            for t, branch, lost, mw, limit_mw in near:
                place = t, branch, lost, 1 if mw > 0 else -1
                yield ("line", *place), self.row(*place, limit_mw)

    def _row(self, t: int, branch: int, lost: int, direction: int, limit_mw: float) -> Relation:
        factors = direction * self.factors.of(branch, lost)
        terms = [(factor, at_bus[t]) for factor, at_bus in zip(factors.tolist(), self.supply, strict=True)]
        flow = sum(factor * mw for factor, mw in terms if abs(factor) > 1e-9 and not is_number(mw))
        fixed_mw = sum(factor * mw for factor, mw in terms if is_number(mw)) - float(factors @ self.load_mw[:, t])
        return flow - self.overload[branch][t] <= limit_mw - fixed_mw


def _most_flow_mw(model: Model, grid: Grid, load_mw: Floats) -> float:
    """No branch carries more than all that can be put into the grid."""
    problem = model.problem
    plants_mw = sum(np.abs(plant.available_mw).max() + np.abs(plant.must_take_mw).max() for plant in problem.renewables)
    ratings_mw = [unit.max_mw for unit in problem.units] + [store.power_mw for store in problem.storage]
    return float(np.abs(load_mw).sum(axis=0).max() + plants_mw + sum(ratings_mw)) + sum(
        link.limit_mw for link in grid.network.links
    )
