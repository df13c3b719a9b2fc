"""What the first intervals of a schedule cost and emit."""

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.plan.document import Cost
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.system.assets import ThermalUnit


def co2_t(problem: Problem, schedule: Schedule, count: int) -> float:
    return _priced([unit.co2_t_per_mwh for unit in problem.units], schedule.power_mw, count) * problem.horizon.step_h


def burnt_gj(problem: Problem, schedule: Schedule, count: int) -> dict[str, float]:
    rows = zip(problem.units, schedule.online[:, :count], schedule.power_mw[:, :count], strict=True)
    step_h = problem.horizon.step_h
    return {unit.name: step_h * _along_curve(unit, power[online], "fuel_gj_per_h") for unit, online, power in rows}


def missed_mwh(problem: Problem, schedule: Schedule, count: int, requirement: str) -> float:
    return float(np.sum(schedule.missed.get(requirement, np.zeros(count))[:count])) * problem.horizon.step_h


def day_cost(problem: Problem, schedule: Schedule, count: int, currency: str) -> Cost:
    step_h, units = problem.horizon.step_h, problem.units
    rows = list(zip(units, schedule.online[:, :count], schedule.power_mw[:, :count], strict=True))
    discharge_mw = np.maximum(schedule.storage_mw, 0)
    parts = {
        "running": step_h * sum(_along_curve(unit, power[online], "cost_per_h") for unit, online, power in rows),
        "start": sum(_starts(unit, online, step_h) for unit, online, _ in rows),
        "standby": step_h * _priced([unit.standby_cost_per_h for unit in units], schedule.backup.astype(float), count),
        "co2": problem.co2_price_per_t * co2_t(problem, schedule, count),
        "storage": step_h * _priced([store.cost_per_mwh for store in problem.storage], discharge_mw, count),
        "interruption": step_h
        * _priced([load.cost_per_mwh for load in problem.interruptible], schedule.interrupted_mw, count),
    }
    parts = {name: round(value, 2) for name, value in parts.items()}
    return Cost(total=round(sum(parts.values()), 2), currency=currency, **parts)


def _priced(prices: list[float], amounts: Floats, count: int) -> float:
    return float(np.dot(prices, amounts[:, :count].sum(axis=1))) if prices else 0.0


def _along_curve(unit: ThermalUnit, power_mw: Floats, rate: str) -> float:
    return float(np.interp(power_mw, [p.mw for p in unit.curve], [getattr(p, rate) for p in unit.curve]).sum())


def _starts(unit: ThermalUnit, online: Mask, step_h: float) -> float:
    cost, was_online = 0.0, unit.initial.online
    off_h = 0.0 if was_online else unit.initial.for_h
    for is_online in online:
        if is_online and not was_online:
            cost += max(
                each.cost for each in unit.start_costs if each.off_h <= off_h + 1e-9 or each is unit.start_costs[0]
            )
        was_online, off_h = is_online, 0.0 if is_online else off_h + step_h
    return cost
