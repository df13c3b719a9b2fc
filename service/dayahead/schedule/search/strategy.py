"""The order of the steps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from dayahead.schedule.model import Model
from dayahead.schedule.problem import Floats
from dayahead.schedule.search.branching import branch_and_bound
from dayahead.schedule.search.highs import Relaxation
from dayahead.schedule.search.matrix import Matrix, Rows
from dayahead.schedule.search.state import Search

MISS_GAP = 1e-4


def optimise(
    model: Model,
    matrix: Matrix,
    gap: float,
    threads: int,
    found: Callable[[Floats], None],
    proved: Callable[[float], None],
) -> None:
    """Miss nothing if that is possible, or else as little as possible; and within that, cost the least."""
    slacks = matrix.penalty > 0
    strict = Search(matrix.fixing(slacks, np.zeros(slacks.sum())), gap, threads, found, proved)
    _minimise(model, strict)
    if strict.best is not None:
        return
    matrix = replace(strict.matrix, lower=matrix.lower, upper=matrix.upper)
    least = Search(replace(matrix, cost=matrix.penalty, offset=0.0), MISS_GAP, threads, found, lambda _: None)
    _minimise(model, least)
    if least.best is None or model.problem.penalties is None:
        return
    cap = Rows(
        csr_array(matrix.penalty[None] / matrix.penalty.max()),
        np.array([-np.inf]),
        np.array([least.cost / matrix.penalty.max() + 1e-6]),
    )
    matrix = replace(least.matrix, cost=matrix.cost + matrix.penalty, offset=matrix.offset - least.cost).with_rows(
        {("penalty",): cap}
    )
    cheapest = Search(matrix, gap, threads, found, lambda bound: proved(bound + least.cost))
    cheapest.offer_commitment(least.best)
    _minimise(model, cheapest)


def _minimise(model: Model, search: Search) -> None:
    root = Relaxation(search.matrix)
    x = root.solve()
    search.learn(root)
    search.prove(np.inf if x is None else search.matrix.value(x))
    branch_and_bound(search)
