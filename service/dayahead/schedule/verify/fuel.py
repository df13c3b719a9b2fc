"""Checks that the fuel left under each limit could deliver its units' spinning and non-spinning reserve.

fuel_duration_h * sum(burn rate of the reserve) <= max(max_gj - burnt_gj, 0) + beyond_gj
"""

from collections.abc import Iterator

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.problem import FuelLimit, Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.verify.trajectories import stated_mw
from dayahead.schedule.verify.violation import Violation, above_zero
from dayahead.system.assets import ThermalUnit


def check_fuel(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    count = problem.horizon.count
    for row, unit in enumerate(problem.units):
        if (gj := schedule.second_fuel_gj.get(unit.name)) is not None:
            most_gj = burns_gj(problem, schedule, row) * (unit.name in problem.second_fuel_premiums)
            yield from above_zero(
                "second fuel", [unit], [np.where(np.isfinite(gj), np.maximum(-gj, gj - most_gj), np.inf)]
            )
    for limit in problem.limits.fuel:
        within = np.isin(np.arange(count), limit.intervals)
        burnt_gj, needed_gj = burnt_under_gj(problem, schedule, limit), np.zeros(count)
        for row, unit in enumerate(problem.units):
            if unit.name in limit.units:
                mw, gj_per_h = np.array([(point.mw, point.fuel_gj_per_h) for point in unit.curve], float).T
                rises, widths = np.diff(gj_per_h), np.diff(mw)
                steepest = (rises[widths > 0] / widths[widths > 0]).max(initial=0)
                backup_mw = schedule.backup_mw[row]
                above_mw = schedule.spinning_mw[row] + np.maximum(backup_mw - unit.min_mw, 0)
                needed_gj += (steepest * above_mw + gj_per_h[0] * (backup_mw > 0)) * problem.reserve.fuel_duration_h
                needed_gj += unit.start_fuel_gj * (backup_mw > 0)
                yield from _below_minimum(unit, backup_mw * within)
        lacking_gj = within * (needed_gj - max(limit.max_gj - burnt_gj, 0) - limit.beyond_gj)
        yield from above_zero("fuel for reserve", [limit], lacking_gj[None, :])


def burns_gj(problem: Problem, schedule: Schedule, row: int) -> Floats:
    """By interval, all that a unit burns."""
    unit, online = problem.units[row], schedule.online[row]
    rates = np.interp(schedule.power_mw[row], [p.mw for p in unit.curve], [p.fuel_gj_per_h for p in unit.curve])
    starts = np.diff(online.astype(int), prepend=int(unit.initial.online)) > 0
    rates = rates * online
    if unit.is_slow:
        rates += stated_mw(problem, schedule, unit) * unit.curve[0].fuel_gj_per_h / unit.min_mw
    return rates * problem.horizon.step_h + unit.start_fuel_gj * starts


def burnt_under_gj(problem: Problem, schedule: Schedule, limit: FuelLimit) -> float:
    gj = np.zeros(problem.horizon.count)
    for row, unit in enumerate(problem.units):
        second_gj = schedule.second_fuel_gj.get(unit.name, 0.0)
        if unit.name in limit.units:
            gj += burns_gj(problem, schedule, row) - second_gj
        if unit.name in limit.second_units:
            gj += second_gj
    return float(gj[list(limit.intervals)].sum())


def _below_minimum(unit: ThermalUnit, backup_mw: Floats) -> Iterator[Violation]:
    """Too little fuel cannot be stretched by counting less than the unit gives as it starts."""
    least_mw = min(unit.min_mw, unit.start_ramp_mw)
    yield from above_zero("backup below minimum output", [unit], ((backup_mw > 0) * (least_mw - backup_mw))[None, :])
