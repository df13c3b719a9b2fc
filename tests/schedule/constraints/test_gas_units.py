"""Combined cycles, limits on starts, fuels, bent curves and reserve rules, against every commitment and dispatch."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from dayahead.schedule.constraints import formulate
from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.problem import FuelLimit, Limits, Penalties, Restriction
from dayahead.schedule.verify import verify
from dayahead.system.assets import CurvePoint, ReserveZone, StartCost, ThermalUnit
from tests.schedule.constraints.test_families import optimum
from tests.schedule.fleets import OFF, ON, problem, unit

HOURS, OUTPUTS_MW, STAND_IN = 4, (10, 20, 30), 90


def tiny(seed):
    """A base, its stage and a dear stand-in. All figures are whole tens of MW, so some best dispatch is too."""
    pick = random.Random(seed).choice

    def machine(name, **fields):
        gj_per_h = np.cumsum([100, pick([50, 100, 150]), pick([50, 100, 150])]).tolist()
        curve = tuple(CurvePoint(mw, 4 * gj, gj) for mw, gj in zip(OUTPUTS_MW, gj_per_h, strict=True))
        fields |= {"start_fuel_gj": pick([0, 50]), "start_costs": (StartCost(0, pick([0, 100])),), "convex": False}
        return ThermalUnit(name, 10, 30, curve, OFF, min_up_h=pick([1, 2]), fuel_price_per_gj=4, **fields)

    units = machine("base"), machine("stage", adds_to="base", adds_after_h=pick([0, 1, 2]))
    case = problem(
        [pick([0, 20, 40, 50, 60]) for _ in range(HOURS)],
        [*units, unit("dear", 0, 200, STAND_IN, ON, must_run=True)],
        restrictions={each.name: Restriction(starts_left=((range(HOURS), pick([1, 1, 2])),)) for each in units},
        second_fuel_premiums={"base": np.full(HOURS, pick([-1.0, 2.0])), "stage": np.full(HOURS, 3.0)},
        penalties=Penalties(),
    )
    if seed % 2:
        return replace(case, limits=Limits(fuel=(FuelLimit("gas", frozenset({"stage"}), range(HOURS), 0),)))
    zones = (ReserveZone("zone", frozenset({"base", "dear"}), 10),)
    return replace(
        case,
        load_mw=np.maximum(case.load_mw, 10),
        reserve=replace(case.reserve, zones=zones, barred=frozenset({"dear"})),
    )


def courses(case, each):
    """Every course of output that keeps the unit's own rules, with its cost."""
    for course in itertools.product((0, *OUTPUTS_MW), repeat=HOURS):
        starts = [t for t in range(HOURS) if course[t] and not (t and course[t - 1])]
        lasts = all(all(course[t : t + each.min_up_h]) for t in starts)
        if lasts and len(starts) <= case.restrictions[each.name].starts_left[0][1]:
            gj = sum(point.fuel_gj_per_h * course.count(point.mw) for point in each.curve)
            gj += each.start_fuel_gj * len(starts)
            premium = case.second_fuel_premiums[each.name][0]
            most_gj = min([np.inf, *(limit.max_gj for limit in case.limits.fuel if each.name in limit.units)])
            second_gj = gj if premium < 0 else max(gj - most_gj, 0)
            yield course, starts, 4 * gj + premium * second_gj + each.start_costs[0].cost * len(starts)


def least_cost(case):
    base, stage, _ = case.units
    wait, costs = stage.adds_after_h, []
    for (low, _, low_cost), (high, starts, high_cost) in itertools.product(courses(case, base), courses(case, stage)):
        rest_mw = [mw - a - b for mw, a, b in zip(case.load_mw.tolist(), low, high, strict=True)]
        stacked = all(a or not b for a, b in zip(low, high, strict=True))
        warm = all(t >= wait and all(low[t - wait : t]) for t in starts)
        if stacked and warm and min(rest_mw) >= 0 and (not case.reserve.zones or set(low) <= {10, 20}):
            costs.append(low_cost + high_cost + STAND_IN * sum(rest_mw))
    return min(costs)


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_that_of_brute_force(seed):
    case = tiny(seed)
    best, _ = optimum(formulate(case))
    assert not verify(case, best) and not best.missed
    assert best.cost == pytest.approx(least_cost(case))
    fallback = priority_list(case).schedule
    assert fallback.missed or fallback.cost >= best.cost - 1e-3
