"""Among the dispatches of one commitment that cost the least, the one that moves least: `min sum(|p[t] - p[t-1]|)`.

The cost is held exactly, by complementary slackness: a column with a reduced cost stays where it is, and a row with a
shadow price stays tight.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from dayahead.arrays import Floats
from dayahead.schedule.milp.groups import Term
from dayahead.schedule.milp.highs import Relaxation
from dayahead.schedule.milp.linear import sparse_rows
from dayahead.schedule.milp.matrix import Matrix, Rows
from dayahead.schedule.milp.model import SYSTEM, Model

PRICED = 1e-7


def least_movement(model: Model, matrix: Matrix, x: Floats) -> Floats | None:
    """A solution with the integers of `x` that misses and costs no more; None if rounding leaves none."""
    held = matrix.fixing(matrix.integer, np.rint(x[matrix.integer]))
    cheapest = Relaxation(replace(held, upper=np.where(matrix.penalty > 0, np.maximum(x, 0), held.upper)))
    if not (changes := _changes(model)) or (best := cheapest.solve()) is None:
        return None
    matrix, (moves, constants) = cheapest.matrix, sparse_rows(changes, len(x))
    lower, upper, rows, count = cheapest.lower.copy(), cheapest.upper.copy(), matrix.rows, len(changes)
    dear = cheapest.free[np.abs(cheapest.highs.getSolution().col_dual) > PRICED]
    lower[dear] = upper[dear] = best[dear]
    tight = np.where(np.abs(cheapest.duals()) > PRICED, rows.upper, rows.lower)
    old = Rows(hstack([rows.a, csr_array((len(rows), 2 * count))], format="csr"), tight, rows.upper)
    new = Rows(hstack([moves, -eye_array(count), eye_array(count)], format="csr"), -constants, -constants)

    def widened(values: np.ndarray, value: float) -> np.ndarray:
        return np.concatenate([values, np.full(2 * count, value, values.dtype)])

    steady = replace(
        matrix,
        rows=Rows.stacked([old, new]),
        row_owner=np.concatenate([matrix.row_owner, np.full(count, SYSTEM)]),
        cost=widened(np.zeros(len(x)), 1),
        lower=widened(lower, 0),
        upper=widened(upper, np.inf),
    )
    found = Relaxation(steady).solve()
    return None if found is None else found[: len(x)]


def _changes(model: Model) -> list[tuple[Term, Term]]:
    """Each output with the one before it. For units and ties, the first follows the state in which they begin."""
    courses: list[list[Term]] = [
        [sum(each.initial.power_mw for each in group.members), *map(group.power, model.intervals)]
        for group in model.groups
    ]
    for tie, flows in zip(model.problem.ties, model.reports["tie_mw"], strict=True):
        courses.append([*([] if tie.initial_mw is None else [tie.initial_mw]), *flows])
    courses += map(list, (*model.storage_mw, *model.reports["hydro_mw"], *model.reports.get("link_mw", ())))
    return [pair for course in courses for pair in zip(course[1:], course, strict=False)]
