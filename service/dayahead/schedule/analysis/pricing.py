"""What one more MWh of load would cost, with the commitment fixed."""

from typing import cast

import numpy as np

from dayahead.arrays import Floats
from dayahead.requirements import Requirement
from dayahead.schedule.costs import value_of_lost_load
from dayahead.schedule.problem import Problem
from dayahead.schedule.reserve_held import NEGLIGIBLE_MW
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import ShiftFactors
from dayahead.schedule.solver import shadow_prices


def prices(problem: Problem, schedule: Schedule) -> dict[str, Floats]:
    """By bus, or under `system` without a grid. Start and standby costs are not in them."""
    shadow, horizon = shadow_prices(problem, schedule), problem.horizon
    system = np.array([shadow["balance", t] for t in range(horizon.count)]) / horizon.step_h
    if problem.grid is None:
        return {"system": _capped(problem, system, schedule.missing(Requirement.UNSERVED))}
    factors, buses = ShiftFactors(problem.grid), problem.grid.network.buses
    nodal = np.tile(system, (len(buses), 1))
    for (kind, *place), price in shadow.items():
        if kind == "line" and price:
            interval, branch, lost, sign = cast("list[int]", place)
            nodal[:, interval] += price * sign * factors.of(branch, lost) / horizon.step_h
    nodal = _capped(problem, nodal, schedule.bus_imbalance_mw)
    return {bus.name: price for bus, price in zip(buses, nodal, strict=True)}


def _capped(problem: Problem, price: Floats, unserved_mw: Floats) -> Floats:
    """The next MW can always go unserved, and does where load is shed already."""
    if problem.penalties is None:
        return price
    cap = value_of_lost_load(problem)
    return np.where(unserved_mw > NEGLIGIBLE_MW, cap, np.minimum(price, cap))
