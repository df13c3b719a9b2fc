"""What a schedule leaves of each fuel limit, and what more output would burn."""

from itertools import pairwise

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.costs import burn_gj, fuel_gj_per_h
from dayahead.schedule.problem import FuelLimit, Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.trajectories import share_in
from dayahead.system.assets import ThermalUnit


def limited_units(problem: Problem, interval: int) -> Mask:
    """By fuel limit and unit, whether what the unit burns in that interval counts against the limit."""
    limits, units = problem.limits.fuel, problem.units
    rows = [[interval in limit.intervals and unit.name in limit.units for unit in units] for limit in limits]
    return np.array(rows, bool).reshape(len(limits), len(units))


def fuel_left_gj(problem: Problem, schedule: Schedule) -> dict[FuelLimit, float]:
    """What the schedule leaves of each limit; negative where it is exceeded."""
    left_gj = {limit: limit.max_gj for limit in problem.limits.fuel}
    for limit in left_gj:
        for unit, online, power_mw in zip(problem.units, schedule.online, schedule.power_mw, strict=True):
            if unit.name in limit.units:
                gj = burn_gj(unit, online, power_mw, problem.horizon.step_h, share_in(problem, schedule, unit))
                left_gj[limit] -= gj[list(limit.intervals)].sum()
        for name, gj in schedule.second_fuel_gj.items():
            left_gj[limit] -= ((name in limit.second_units) - (name in limit.units)) * gj[list(limit.intervals)].sum()
    return left_gj


def unburnt_gj(problem: Problem, schedule: Schedule) -> Floats:
    """By fuel limit, what the schedule leaves of it, if anything, and the fuel of its day past the horizon."""
    left_gj = fuel_left_gj(problem, schedule)
    return np.array([max(left_gj[limit], 0.0) + limit.beyond_gj for limit in problem.limits.fuel], float)


def steepest_gj_per_mwh(unit: ThermalUnit) -> float:
    """The highest incremental heat rate: no MW above the minimum burns more, wherever the unit runs."""
    pairs = [(low, high) for low, high in pairwise(unit.curve) if high.mw > low.mw]
    return max([0.0, *((high.fuel_gj_per_h - low.fuel_gj_per_h) / (high.mw - low.mw) for low, high in pairs)])


def called_gj_per_h(unit: ThermalUnit, duration_h: float) -> float:
    """The mean burn of a unit that is called from backup and kept at its minimum, its start-up fuel included."""
    return unit.curve[0].fuel_gj_per_h + unit.start_fuel_gj / duration_h


def burn_gj_per_h(unit: ThermalUnit, power_mw: Floats | float) -> Floats:
    """What the unit burns online. Below its minimum output, that is the burn at the minimum."""
    return fuel_gj_per_h(unit, np.array(True), np.asarray(power_mw))


def mean_gj_per_mwh(unit: ThermalUnit, low_mw: float, high_mw: float) -> float:
    """The mean incremental heat rate between two outputs, or 0 if the second is not the higher."""
    if high_mw <= low_mw + 1e-9:
        return 0.0
    return max(0.0, float(burn_gj_per_h(unit, high_mw) - burn_gj_per_h(unit, low_mw)) / (high_mw - low_mw))
