"""Allocates the unburnt fuel of each fuel limit to the spinning and non-spinning reserve of its units.

In each interval where fuel is short, a small MILP minimises the reserve shortfall subject to

    sum(heat_rate * (spinning + backup above the minimum) + fuel(min_mw) * in_backup) <= unburnt / fuel_duration_h

The tables of reserve have the shape (units, intervals).
"""

import highspy
import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.fuel import called_gj_per_h, limited_units, steepest_gj_per_mwh, unburnt_gj
from dayahead.schedule.problem import Problem
from dayahead.schedule.ranks import penalty_prices
from dayahead.schedule.result import Schedule

ROUNDING = 1e-6
"""In MW, or in GJ an hour."""
BACKUP_WORTH = 1e-3
"""Beyond the requirements, a MW of backup is worth this much spinning reserve, which costs no standby."""


def ration_fuel(problem: Problem, draft: Schedule, spinning_mw: Floats, backup_mw: Floats, needed_mw: Floats) -> None:
    """Cut both tables back, in place, to the reserve that has fuel and misses the requirements by the least.

    The rows of `needed_mw` are what the units must hold as spinning reserve, together with backup, and in each zone.
    """
    hours = problem.reserve.fuel_duration_h
    left_gj_per_h = unburnt_gj(problem, draft) / hours
    left_gj_per_h = np.where(left_gj_per_h > ROUNDING, left_gj_per_h + ROUNDING, 0.0)
    curves = np.reshape([(u.min_mw, called_gj_per_h(u, hours), steepest_gj_per_mwh(u)) for u in problem.units], (-1, 3))
    min_mw, idle_gj_per_h, rate = curves.T
    zones = problem.reserve.zones
    prices = np.array([penalty_prices(problem)[name] for name in ("spinning", "total", *["zone"] * len(zones))])
    counted = np.ones((len(prices), len(curves)))
    for row, zone in enumerate(zones, 2):
        counted[row] = [unit.name in zone.members for unit in problem.units]
    for t, (spinning, backup) in enumerate(zip(spinning_mw.T, backup_mw.T, strict=True)):
        gj_per_h = rate * (spinning + np.maximum(backup - min_mw, 0)) + idle_gj_per_h * (backup > 0)
        limited = limited_units(problem, t)
        if (short := limited @ gj_per_h > left_gj_per_h).any():
            cut = limited[short].any(axis=0) & (gj_per_h > 0)
            others_mw = counted[:, ~cut] @ spinning[~cut]
            others_mw[1] += backup[~cut].sum()
            programme = _Programme(
                curves[cut], spinning[cut], backup[cut], limited[short][:, cut], left_gj_per_h[short], counted[:, cut]
            )
            spinning[cut], backup[cut] = programme.best(needed_mw[:, t] - others_mw, prices)


class _Programme:
    """One interval as a small mixed-integer programme: a unit in backup gives its minimum or more, or nothing.

    The columns are each unit's spinning MW, whether its backup counts, and its backup MW above the minimum; and last
    the MW by which each requirement is missed. `counted` marks the units whose spinning reserve counts toward each.
    """

    def __init__(
        self, curves: Floats, spinning_mw: Floats, backup_mw: Floats, limited: Mask, left: Floats, counted: Floats
    ) -> None:
        min_mw, idle_gj_per_h, rate = curves.T
        count, least_mw = len(curves), np.minimum(min_mw, backup_mw)
        width = 3 * count + len(counted)
        self.spinning, counts, above = (np.eye(count, width, k * count) for k in range(3))
        self.backup = least_mw[:, None] * counts + above
        self.misses, self.held = np.eye(len(counted), width, 3 * count), counted @ self.spinning
        self.held[1] += self.backup.sum(axis=0)
        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)  # HiGHS keeps one pool for a process, and refuses a second size
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)  # it alone takes longer than the solve
        upper = np.r_[spinning_mw, backup_mw > 0, backup_mw - least_mw, np.full(len(counted), np.inf)]
        highs.addVars(len(upper), np.zeros(len(upper)), upper)
        for column in (count + np.flatnonzero(backup_mw > 0)).tolist():
            highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        self._at_most(above - (backup_mw - least_mw)[:, None] * counts, np.zeros(count))
        self._at_most(limited @ (rate[:, None] * (self.spinning + above) + idle_gj_per_h[:, None] * counts), left)

    def best(self, needed_mw: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The least miss of the dearer requirement, then of the others, and then the most reserve."""
        spinning, backup = self.spinning.sum(axis=0), self.backup.sum(axis=0)
        self._at_most(-self.held - self.misses, -needed_mw)
        objectives = [(prices == price) @ self.misses for price in np.unique(prices)[::-1]]
        x = np.zeros(len(spinning))  # no reserve always has its fuel, should the solver fail
        for objective in *objectives, -spinning - BACKUP_WORTH * backup:
            self.highs.changeColsCost(len(x), np.arange(len(x), dtype=np.int32), objective)
            self.highs.run()
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            x = np.array(self.highs.getSolution().col_value)
            self._at_most(objective[None], np.array([objective @ x + ROUNDING / 10]))
        spinning_mw, backup_mw = (np.where(mw > 10 * ROUNDING, mw, 0.0) for mw in (self.spinning @ x, self.backup @ x))
        return spinning_mw, backup_mw

    def _at_most(self, rows: Floats, limits: Floats) -> None:
        for row, limit in zip(rows, limits.tolist(), strict=True):
            columns = np.flatnonzero(row).astype(np.int32)
            self.highs.addRow(-np.inf, limit, len(columns), columns, row[columns])
