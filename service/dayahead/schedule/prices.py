"""Shadow prices: the commitment is fixed and the dispatch solved again."""

from dataclasses import replace
from typing import Any

import numpy as np

from dayahead.errors import DayaheadError
from dayahead.schedule.families import formulate
from dayahead.schedule.linear import is_number
from dayahead.schedule.model import Label, Model
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.search.highs import Relaxation
from dayahead.schedule.search.matrix import compile_model


def row_prices(problem: Problem, schedule: Schedule) -> dict[Label, float]:
    model = formulate(problem)
    matrix = compile_model(model)
    decisions = _decisions(model, schedule)
    matrix = matrix.fixing(np.array(list(decisions), np.intp), np.array(list(decisions.values())))
    # A requirement that the schedule meets is priced by what meeting it costs, never by its penalty.
    for name, by_interval in model.misses.items():
        for t, slacks in enumerate(by_interval):
            if name not in schedule.missed or not schedule.missed[name][t]:
                matrix.upper[[slack.index() for slack in slacks]] = 0.0
    dispatch = Relaxation(replace(matrix, cost=matrix.cost + matrix.penalty))
    if dispatch.solve() is None:
        raise DayaheadError("the schedule's commitment has no feasible dispatch, so it has no prices")
    duals = dispatch.duals()
    return {label: float(duals[row]) for label, row in dispatch.matrix.labels.items()}


def _decisions(model: Model, schedule: Schedule) -> dict[int, float]:
    """The schedule's values of the integer variables, by column. Idle storage stays free to go either way."""
    pairs: list[tuple[Any, Any]] = []
    for group in model.groups:
        online = schedule.online[group.rows]
        before = np.column_stack([[member.initial.online for member in group.members], online[:, :-1]])
        pairs += zip(group.online, online.sum(axis=0), strict=True)
        pairs += zip(group.starts, (online & ~before).sum(axis=0), strict=True)
        pairs += zip(group.backup, (schedule.backup_mw[group.rows] > 0).sum(axis=0), strict=True)
    for modes, power_mw in zip(model.discharging, schedule.storage_mw, strict=True):
        pairs += [(mode, mw > 0) for mode, mw in zip(modes, power_mw, strict=True) if abs(mw) > 1e-6]
    return {term.index(): float(value) for term, value in pairs if not is_number(term)}
