"""The units in backup, in the order in which to call them."""

from dataclasses import dataclass

import numpy as np

from dayahead.schedule.costs import running_cost_per_h
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule


@dataclass(frozen=True)
class Call:
    unit: str
    notice_min: float
    deliverable_mw: float


def backup_list(problem: Problem, schedule: Schedule) -> list[list[Call]]:
    """For each interval, the shortest notice first, and the cheapest first among equals."""
    return [
        [_call(problem, row, float(schedule.backup_mw[row, t])) for row in call_order(problem, schedule, t)]
        for t in range(problem.horizon.count)
    ]


def call_order(problem: Problem, schedule: Schedule, interval: int) -> list[int]:
    """The rows of the units in backup. One that was ordered there but cannot deliver in time comes last."""

    def rank(row: int) -> tuple[bool, float, float]:
        unit, mw = problem.units[row], schedule.backup_mw[row, interval]
        first_hour = unit.start_costs[-1].cost + float(running_cost_per_h(problem, unit, mw))
        return mw <= 0, unit.backup_notice_min, first_hour / mw if mw > 0 else 0

    return sorted(np.flatnonzero(schedule.backup[:, interval]).tolist(), key=rank)


def _call(problem: Problem, row: int, deliverable_mw: float) -> Call:
    unit = problem.units[row]
    notice_min = unit.backup_notice_min if np.isfinite(unit.backup_notice_min) else unit.off_notice_min
    return Call(unit.name, notice_min, deliverable_mw)
