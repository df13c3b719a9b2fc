"""Shadow prices: the commitment is fixed and the dispatch solved again."""

from dataclasses import replace
from typing import Any

import numpy as np

from dayahead.errors import DayaheadError
from dayahead.requirements import Requirement
from dayahead.schedule.constraints import formulate
from dayahead.schedule.costs import dearest_price_per_mwh, value_of_lost_load
from dayahead.schedule.milp.highs import Relaxation
from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.matrix import compile_model
from dayahead.schedule.milp.model import Label, Model
from dayahead.schedule.milp.weights import on_slacks
from dayahead.schedule.problem import Problem
from dayahead.schedule.ranks import penalty_prices
from dayahead.schedule.reserve_held import NEGLIGIBLE_MW
from dayahead.schedule.result import Schedule


def row_prices(problem: Problem, schedule: Schedule) -> dict[Label, float]:
    model = formulate(problem)
    matrix = compile_model(model)
    decisions = _decisions(model, schedule)
    matrix = matrix.fixing(np.array(list(decisions), np.intp), np.array(list(decisions.values())))
    # A requirement that the schedule meets is priced by what meeting it costs, never by its penalty.
    missed = on_slacks(model, schedule.missed)
    met = (matrix.penalty > 0) & (missed == 0)
    penalty = on_slacks(model, _scarcity_prices(problem)) * ~met / matrix.money
    # No more fuel can be had at any price, so an excess that is forced stays as it is.
    upper = np.where(on_slacks(model, {Requirement.FUEL: 1.0}) > 0, missed * (1 + 1e-9) + 1e-7, matrix.upper)
    for rounding in 0.0, NEGLIGIBLE_MW:
        dispatch = Relaxation(replace(matrix, cost=matrix.cost + penalty, upper=np.where(met, rounding, upper)))
        if dispatch.solve() is not None:
            duals = dispatch.duals() * matrix.money
            return {label: float(duals[row]) for label, row in dispatch.matrix.labels.items()}
    raise DayaheadError("the schedule's commitment has no feasible dispatch, so it has no prices")


def _scarcity_prices(problem: Problem) -> dict[str, float]:
    """The price of missing by 1 in one interval. Energy that is lacking is worth at least the dearest that there is."""
    prices = penalty_prices(problem) | {Requirement.UNSERVED: value_of_lost_load(problem)}
    target = max(min(prices.values()), dearest_price_per_mwh(problem))
    return {name: price * problem.horizon.step_h for name, price in prices.items()} | {
        Requirement.STORAGE_TARGET: target
    }


def _decisions(model: Model, schedule: Schedule) -> dict[int, float]:
    """The schedule's values of the integer variables, by column. Idle storage stays free to go either way."""
    pairs: list[tuple[Any, Any]] = []
    for group in model.groups:
        online = schedule.online[group.rows]
        before = np.column_stack([[member.initial.online for member in group.members], online[:, :-1]])
        pairs += zip(group.online, online.sum(axis=0), strict=True)
        pairs += zip(group.starts, (online & ~before).sum(axis=0), strict=True)
        pairs += zip(group.backup, (schedule.backup_mw[group.rows] > 0).sum(axis=0), strict=True)
        above_mw = schedule.power_mw[group.rows[0]] - group.unit.min_mw
        pairs += [(past, above_mw[t] > mw) for (t, mw), past in group.past_bend.items()]
    for modes, power_mw in zip(model.discharging, schedule.storage_mw, strict=True):
        pairs += [(mode, mw > 0) for mode, mw in zip(modes, power_mw, strict=True) if abs(mw) > 1e-6]
    flows_mw = ((mode, schedule.tie_mw[cell]) for cell, mode in model.importing.items())
    pairs += [(mode, mw >= -1e-6) for mode, mw in flows_mw]
    return {term.index(): float(value) for term, value in pairs if not is_number(term)}
