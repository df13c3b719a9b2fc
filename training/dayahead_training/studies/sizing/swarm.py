"""Sizing by PSO, HHO or a genetic algorithm. Nothing here knows the MILP's answer."""

import numpy as np

from dayahead.arrays import Floats
from dayahead_training.search import Dimension, Space, minimise
from dayahead_training.studies.sizing.costs import COMPONENTS
from dayahead_training.studies.sizing.dispatch import Dispatch
from dayahead_training.studies.sizing.problem import Problem
from dayahead_training.studies.sizing.settings import Search

SWARMS = ("pso", "hho", "ga")


def search_sizes(problem: Problem, limit: float, method: str, effort: Search, seed: int) -> Floats | None:
    """The cheapest sizes found whose LPSP is at most `limit`, or None if there are none."""
    dispatch, costs = Dispatch(problem), problem.costs
    start = _first_reliable(dispatch, limit)
    if start is None:
        return None
    ceiling = float(costs.total(start))

    def score(sizes: Floats) -> Floats:
        """A design that misses the limit ranks behind the start, and behind any that misses it by less."""
        lpsp = dispatch.lpsp(sizes)
        return np.where(problem.within(lpsp, limit), costs.total(sizes), ceiling * (1 + lpsp))

    affordable = np.minimum(problem.most, np.ceil(ceiling / costs.per_unit.clip(min=1e-12)))
    found = minimise(
        score,
        Space(*(Dimension(name, 0, most, integer=True) for name, most in zip(COMPONENTS, affordable, strict=True))),
        method,
        budget=effort.population * effort.iterations,
        population=effort.population,
        seed=seed,
        start=dict(zip(COMPONENTS, start, strict=True)),
    )
    return np.array(list(found.best.values()), float)


def _first_reliable(dispatch: Dispatch, limit: float) -> Floats | None:
    """The cheapest reliable design that spends alike on each component. No size in a better one can cost more."""
    problem = dispatch.problem
    prices = problem.costs.per_unit.clip(min=1e-12)
    spent = (problem.most * prices).max() * np.geomspace(1e-7, 1, 60)[:, None]
    ladder = np.minimum(np.ceil(spent / prices), problem.most)
    reliable = problem.within(dispatch.lpsp(ladder), limit)
    return ladder[reliable.argmax()] if reliable.any() else None
