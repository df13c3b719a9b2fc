"""What the first intervals of a schedule cost and emit."""

import numpy as np
from numpy.typing import ArrayLike

from dayahead.plan.document import COST_PARTS, Cost
from dayahead.schedule.problem import Problem
from dayahead.schedule.resources import costs_by_part, resources_of
from dayahead.schedule.result import Schedule


def co2_t(problem: Problem, schedule: Schedule, count: int) -> float:
    width = problem.horizon.count
    return float(sum(np.broadcast_to(each.co2_t, width)[:count].sum() for each in resources_of(problem, schedule)))


def share_of_load(summed_mw: float, load_mw: ArrayLike) -> float:
    """A sum over the intervals, as a share of that of the load. A load below zero demands no energy."""
    demanded_mw = float(np.maximum(load_mw, 0).sum())
    return round(summed_mw / demanded_mw, 5) if demanded_mw else 0.0


def missed_mwh(problem: Problem, schedule: Schedule, count: int, requirement: str) -> float:
    return float(schedule.missing(requirement)[:count].sum()) * problem.horizon.step_h


def day_cost(problem: Problem, schedule: Schedule, count: int, currency: str) -> Cost:
    found = costs_by_part(resources_of(problem, schedule), count)
    parts = {name: round(found.get(name, 0.0), 2) for name in COST_PARTS}
    return Cost(total=round(sum(parts.values()), 2), currency=currency, **parts)
