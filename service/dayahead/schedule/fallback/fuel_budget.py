"""Keeping to the fuel limits without a solver. Fuel is set aside as soon as a unit cannot avoid burning it."""

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.costs import burn_gj
from dayahead.schedule.fallback.runs import Runs
from dayahead.schedule.problem import Problem
from dayahead.schedule.trajectories import share_under

ROUNDING_GJ = 1e-7


class FuelBudget:
    """What each limit has left, if every unit burns no more than what is booked for it."""

    def __init__(self, problem: Problem, runs: list[Runs]) -> None:
        self.problem, limits = problem, problem.limits.fuel
        intervals, shape = np.arange(problem.horizon.count), (len(limits), problem.horizon.count)
        self._within = np.array([np.isin(intervals, limit.intervals) for limit in limits]).reshape(shape)
        self._burns = [np.array([unit.name in limit.units for limit in limits], bool) for unit in problem.units]
        self.limited = np.array([each.any() for each in self._burns], bool)
        """By unit, whether it is under any limit."""
        self._left_gj = np.array([limit.max_gj for limit in limits], float)
        self._booked_gj = np.zeros((len(runs), len(limits)))
        for row, each in enumerate(runs):
            self.book(row, each.online, each.floor_mw)

    def affords(self, row: int, online: Mask, above_mw: Floats) -> bool:
        """Whether the unit may run so instead. A limit that is exceeded already allows nothing more."""
        more_gj = self._burnt_gj(row, online, above_mw) - self._booked_gj[row]
        return bool((more_gj <= np.maximum(self._left_gj, 0.0) + ROUNDING_GJ).all())

    def book(self, row: int, online: Mask, above_mw: Floats) -> None:
        burnt_gj = self._burnt_gj(row, online, above_mw)
        self._left_gj -= burnt_gj - self._booked_gj[row]
        self._booked_gj[row] = burnt_gj

    def _burnt_gj(self, row: int, online: Mask, above_mw: Floats) -> Floats:
        if not self.limited[row]:
            return np.zeros(len(self._left_gj))
        unit = self.problem.units[row]
        share = share_under(self.problem, unit, online)
        burnt_gj = burn_gj(unit, online, unit.min_mw + above_mw, self.problem.horizon.step_h, share)
        return self._burns[row] * (self._within @ burnt_gj)
