"""Hydro and ties without a solver: water shaves the peaks, and imports replace the units that are dearer.

That gives each an aim. The dispatch leaves it only where the units cannot balance the load.
"""

from itertools import pairwise

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.costs import price_at_full_load
from dayahead.schedule.hydro import Water
from dayahead.schedule.problem import Problem, TieLine
from dayahead.schedule.ties import contracted_mw, ramps_mw

BISECTIONS = 40


class HydroAndTies:
    """Their output, decided one interval after the other. Tables have the ties' rows first."""

    def __init__(self, problem: Problem, net_load_mw: Floats) -> None:
        self.problem, step_h = problem, problem.horizon.step_h
        self.waters = [Water.of(plant, step_h) for plant in problem.hydro]
        self.kept_mwh = [_kept_mwh(water) for water in self.waters]
        self.ramps_mw = [ramps_mw(tie, step_h) for tie in problem.ties]
        self.reach_mw = [_reach_mw(tie, *ramps) for tie, ramps in zip(problem.ties, self.ramps_mw, strict=True)]
        self.power_mw, self.aim_mw = np.zeros((2, len(problem.ties) + len(self.waters), len(net_load_mw)))
        self.tie_mw, self.hydro_mw = np.split(self.power_mw, [len(problem.ties)])
        self.level_mwh = np.zeros(self.hydro_mw.shape)
        for row, tie in enumerate(problem.ties):
            self.aim_mw[row] = np.clip(0.0, *tie.range_mw)
        for row, water in enumerate(self.waters, len(problem.ties)):
            dear_mw = net_load_mw - self.aim_mw.sum(axis=0) - self._cheaper_mw(water.plant.water_value_per_mwh)
            self.aim_mw[row] = _peaks_mw(water, dear_mw)
        for row, tie in sorted(enumerate(problem.ties), key=lambda each: each[1].import_price_per_mwh.mean()):
            dear_mw = net_load_mw - self.aim_mw.sum(axis=0) - self._cheaper_mw(tie.import_price_per_mwh)
            wanted_mw = np.clip(dear_mw, 0.0, np.maximum(tie.import_mw - tie.reserve_mw, 0.0))
            self.aim_mw[row] = np.clip(wanted_mw, *tie.range_mw)

    def offer_mw(self, t: int) -> Floats:
        """The least, the aim and the most of each. Water that would be spilt is part of the aim."""
        offers = []
        for row, tie in enumerate(self.problem.ties):
            before_mw = self.tie_mw[row, t - 1] if t else tie.initial_mw or 0.0
            (rise_mw, fall_mw), (low_mw, high_mw) = self.ramps_mw[row], self.reach_mw[row]
            least_mw, most_mw = max(low_mw[t], before_mw - fall_mw[t]), min(high_mw[t], before_mw + rise_mw[t])
            offers.append((least_mw, self.aim_mw[row, t], most_mw))
        for water, level_mwh, kept_mwh in zip(self.waters, self.level_mwh, self.kept_mwh, strict=True):
            left_mwh, spill_mw = water.after(t, level_mwh[t - 1], 0.0)
            most_mw = min(water.plant.max_mw[t], spill_mw + max(0.0, left_mwh - kept_mwh[t]) / water.step_h)
            offers.append((water.least_mw[t], max(self.aim_mw[len(offers), t], spill_mw), most_mw))
        least, aim, most = np.reshape(offers, (-1, 3)).T
        return np.array([least, np.clip(aim, least, most), most])

    def give(self, t: int, power_mw: Floats) -> None:
        self.power_mw[:, t] = power_mw
        for row, water in enumerate(self.waters):
            self.level_mwh[row, t], _ = water.after(t, self.level_mwh[row, t - 1], self.hydro_mw[row, t])

    def as_aimed(self) -> tuple[Floats, Floats]:
        """By interval, their total output and spinning reserve if nothing takes them off their aims."""
        for t in range(self.problem.horizon.count):
            self.give(t, self.offer_mw(t)[1])
        held_mw = list(map(contracted_mw, self.problem.ties, self.tie_mw))
        for water, power_mw, level_mwh in zip(self.waters, self.hydro_mw, self.level_mwh, strict=True):
            gives_reserve = water.plant.name not in self.problem.reserve.barred
            held_mw.append(gives_reserve * water.spinning_mw(power_mw, level_mwh, self.problem.reserve.duration_h))
        return self.power_mw.sum(axis=0), np.reshape(held_mw, self.power_mw.shape).sum(axis=0)

    def _cheaper_mw(self, price: Floats) -> Floats:
        """The capacity of the units that cost less than this at full load."""
        problem, total_mw = self.problem, np.zeros(len(price))
        for unit in problem.units:
            limit = problem.restrictions.get(unit.name)
            capacity_mw = unit.max_mw if limit is None or limit.capacity_mw is None else limit.capacity_mw
            total_mw += capacity_mw * unit.can_run(capacity_mw) * (price_at_full_load(problem, unit) < price)
        return total_mw


def _peaks_mw(water: Water, load_mw: Floats) -> Floats:
    """Peak shaving: the load above the lowest level for which the water of each day, or of the horizon, suffices."""
    aim_mw, plant = np.zeros(len(load_mw)), water.plant
    for first, end in pairwise([*water.opening_mwh, len(load_mw)]):
        span = slice(first, end)
        have_mw = (water.opening_mwh[first] - plant.final_mwh) / water.step_h + water.gain_mw[span].sum()
        low_mw, high_mw = 0.0, max(float(load_mw[span].max()), 0.0)
        for _ in range(BISECTIONS):
            middle_mw = (low_mw + high_mw) / 2
            output_mw = np.minimum(load_mw[span] - middle_mw, plant.max_mw[span])
            lasts = np.maximum(output_mw, water.least_release_mw[span]).sum() <= have_mw
            low_mw, high_mw = (low_mw, middle_mw) if lasts else (middle_mw, high_mw)
        aim_mw[span] = np.clip(load_mw[span] - high_mw, water.least_mw[span], plant.max_mw[span])
    return aim_mw


def _kept_mwh(water: Water) -> Floats:
    """The level that each interval must leave for the minimums of those after it."""
    kept_mwh = np.zeros(len(water.gain_mw))
    for t in reversed(range(1, len(kept_mwh))):
        if t not in water.opening_mwh:
            kept_mwh[t - 1] = max(0.0, kept_mwh[t] + water.step_h * (water.least_release_mw[t] - water.gain_mw[t]))
    return kept_mwh


def _reach_mw(tie: TieLine, rise_mw: Floats, fall_mw: Floats) -> tuple[Floats, Floats]:
    """The least and the most flow from which every later limit and firm flow can be met."""
    low_mw, high_mw = tie.range_mw
    for t in reversed(range(1, len(low_mw))):
        low_mw[t - 1] = max(low_mw[t - 1], low_mw[t] - rise_mw[t])
        high_mw[t - 1] = min(high_mw[t - 1], high_mw[t] + fall_mw[t])
    return low_mw, high_mw
