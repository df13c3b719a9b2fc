"""A hydro plant's water, counted in MWh of output: what it must release, and what a dispatch leaves of it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.problem import HydroPlant


@dataclass(frozen=True, eq=False)
class Water:
    """A daily budget is a reservoir without a brim or an inflow, whose level is set anew as each day begins."""

    plant: HydroPlant
    step_h: float
    size_mwh: float
    gain_mw: Floats
    opening_mwh: dict[int, float]
    """The level just before the intervals that do not take it over from the one before."""
    least_mw: Floats
    least_release_mw: Floats
    """The two minimums, as far as the water lasts when nothing more is released."""

    @classmethod
    def of(cls, plant: HydroPlant, step_h: float) -> "Water":
        count = len(plant.inflow_mw)
        size_mwh, gain_mw, opening_mwh = plant.reservoir_mwh, plant.inflow_mw, {0: plant.initial_mwh}
        if size_mwh is None:
            days = pairwise([0, *plant.day_starts, count])
            opening_mwh = {a: max(0.0, step_h * gain_mw[a:b].sum() + (a == 0) * plant.initial_mwh) for a, b in days}
            size_mwh, gain_mw = math.inf, np.zeros(count)
        release_mw, level_mwh = np.maximum(plant.min_mw, plant.min_release_mw).astype(float), 0.0
        for t in range(count):
            level_mwh = opening_mwh.get(t, level_mwh) + step_h * gain_mw[t]
            release_mw[t] = min(release_mw[t], level_mwh / step_h)
            level_mwh = min(max(level_mwh - step_h * release_mw[t], 0.0), size_mwh)
        return cls(plant, step_h, size_mwh, gain_mw, opening_mwh, np.minimum(plant.min_mw, release_mw), release_mw)

    def after(self, t: int, before_mwh: float, power_mw: float) -> tuple[float, float]:
        """The level after an interval, and its spill: no more than the minimum release and the brim demand."""
        left_mwh = self.opening_mwh.get(t, before_mwh) + self.step_h * (self.gain_mw[t] - power_mw)
        spill_mw = max(0.0, self.least_release_mw[t] - power_mw, (left_mwh - self.size_mwh) / self.step_h)
        return left_mwh - self.step_h * spill_mw, spill_mw

    def course(self, power_mw: Floats) -> tuple[Floats, Floats]:
        """The levels and the spill under this output."""
        level_mwh, spill_mw = np.zeros((2, len(power_mw)))
        for t, mw in enumerate(power_mw):
            level_mwh[t], spill_mw[t] = self.after(t, level_mwh[t - 1], mw)
        return level_mwh, spill_mw

    def before_mwh(self, level_mwh: Floats) -> Floats:
        """The level at the start of each interval, from those at the ends."""
        return np.array([self.opening_mwh.get(t, level_mwh[t - 1]) for t in range(len(level_mwh))])

    def spinning_mw(self, power_mw: Floats, level_mwh: Floats, duration_h: float) -> Floats:
        lasting_mw = np.minimum(self.before_mwh(level_mwh), level_mwh) / duration_h if duration_h else np.inf
        return np.maximum(np.minimum(self.plant.max_mw - power_mw, lasting_mw), 0.0)
