"""What the first intervals of a schedule cost and emit."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dayahead.arrays import Floats
from dayahead.plan.document import Cost
from dayahead.schedule.costs import cost_of_starts, running_cost_per_h
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule


def co2_t(problem: Problem, schedule: Schedule, count: int) -> float:
    return _priced([unit.co2_t_per_mwh for unit in problem.units], schedule.power_mw, count) * problem.horizon.step_h


def share_of_load(summed_mw: float, load_mw: ArrayLike) -> float:
    """A sum over the intervals, as a share of that of the load. A load below zero demands no energy."""
    demanded_mw = float(np.maximum(load_mw, 0).sum())
    return round(summed_mw / demanded_mw, 5) if demanded_mw else 0.0


def missed_mwh(problem: Problem, schedule: Schedule, count: int, requirement: str) -> float:
    return float(np.sum(schedule.missed.get(requirement, np.zeros(count))[:count])) * problem.horizon.step_h


def day_cost(problem: Problem, schedule: Schedule, count: int, currency: str) -> Cost:
    step_h, units = problem.horizon.step_h, problem.units
    rows = list(zip(units, schedule.online[:, :count], schedule.power_mw[:, :count], strict=True))
    discharge_mw, untaxed = np.maximum(schedule.storage_mw, 0), replace(problem, co2_price_per_t=0)
    parts = {
        "running": step_h * sum(running_cost_per_h(untaxed, unit, mw[online]).sum() for unit, online, mw in rows),
        "start": sum(cost_of_starts(unit, online, step_h) for unit, online, _ in rows),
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
