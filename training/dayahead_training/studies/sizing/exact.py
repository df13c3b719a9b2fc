"""The sizing MILP, solved to optimality by Benders decomposition.

With the sizes fixed, the hours are a linear programme that `Dispatch` solves directly, and its dual gives a cut. So
HiGHS sees only the three sizes and their install binaries, and gains a cut each time its choice falls short. Every cut
is a relaxation, so the first choice that is reliable enough is optimal.
"""

import highspy
import numpy as np

from dayahead.arrays import Floats
from dayahead.errors import DayaheadError
from dayahead_training.studies.sizing.dispatch import Dispatch
from dayahead_training.studies.sizing.problem import Problem

MOST_CUTS = 2000
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
}


def least_cost(problem: Problem, limit: float) -> Floats | None:
    """The cheapest sizes whose LPSP is at most `limit`, or None if even the largest are not reliable enough."""
    dispatch = Dispatch(problem)
    if not problem.within(dispatch.lpsp(problem.most[None])[0], limit):
        return None
    master, last, margin = _Master(problem), None, 0.0
    for _ in range(MOST_CUTS):
        sizes = master.cheapest()
        constant, slopes = dispatch.plane(sizes)
        lpsp = float(constant + slopes @ sizes)
        if problem.within(lpsp, limit):
            return sizes
        # The same choice twice means that the solver's tolerance has swallowed the cut.
        margin = 2 * margin + lpsp - limit if last is not None and (sizes == last).all() else 0.0
        master.require(slopes, limit - constant - margin)
        last = sizes
    raise DayaheadError(f"the sizing MILP did not converge in {MOST_CUTS} cuts")


class _Master:
    """Scaled for the solver: energy in hours of mean demand, and a continuous size in mean demands."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._unit = 1.0 if problem.whole else float(problem.demand_kw.mean())
        costs, most = problem.costs, problem.most / self._unit
        prices = np.concatenate([costs.per_unit * self._unit, costs.fixed + costs.per_converter])
        self._highs = highspy.Highs()
        self._highs.setOptionValue("threads", 1)
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(6, np.zeros(6), np.append(most, np.ones(3)))
        self._highs.changeColsCost(6, np.arange(6), prices / prices[:3].max())
        for column in range(0 if problem.whole else 3, 6):
            self._highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        for size in range(3):
            self._highs.addRow(-np.inf, 0, 2, np.array([size, size + 3]), np.array([1, -most[size]]))

    def require(self, slopes: Floats, at_most: float) -> None:
        hours = len(self._problem.demand_kw)
        self._highs.addRow(-np.inf, at_most * hours, 3, np.arange(3), slopes * hours * self._unit)

    def cheapest(self) -> Floats:
        self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise DayaheadError(f"the sizing MILP failed: HiGHS reports {self._highs.modelStatusToString(status)}")
        sizes, installed = np.reshape(self._highs.getSolution().col_value, (2, 3))
        sizes = (sizes.round() if self._problem.whole else sizes * self._unit) * installed.round()
        return sizes.clip(0, self._problem.most) + 0.0
