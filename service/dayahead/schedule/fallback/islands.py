"""Balancing each island of a split grid without a solver, from a dispatch that was made for the system as a whole.

Links carry what one island has to spare to one that lacks it. Then units, plants and interruptible loads are raised or
lowered in merit order, within their ramps and fuel. Everything else keeps its dispatch.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.analysis.fleet import per_asset
from dayahead.schedule.costs import price_at_full_load
from dayahead.schedule.fallback.fuel_budget import FuelBudget
from dayahead.schedule.fallback.merit_order import lacking_mw, usable_renewable_mw
from dayahead.schedule.fallback.runs import Runs
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Problem
from dayahead.schedule.resources import resources_of
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import bus_load_mw, shift_factors
from dayahead.schedule.topology import bus_rows
from dayahead.schedule.unit_limits import TOLERANCE_MW, UnitLimits, initial_above_mw


def _split_grid(problem: Problem) -> Grid | None:
    return problem.grid if problem.grid and shift_factors(problem.grid, problem.horizon.count).is_split else None


def by_island(problem: Problem, grid: Grid, bus_mw: Floats) -> Floats:
    """A table (buses, intervals) in which each bus has the sum over its island."""
    total_mw = np.empty_like(bus_mw)
    for t, topology in shift_factors(grid, problem.horizon.count).topology.items():
        total_mw[:, t] = np.bincount(topology.island, bus_mw[:, t])[topology.island]
    return total_mw


def bus_lacking_mw(problem: Problem, grid: Grid, draft: Schedule) -> Floats:
    """What each bus must get from the branches."""
    rows, mw = bus_rows(grid.network), bus_load_mw(grid, problem.horizon.count)
    for each in resources_of(problem, draft):
        mw[rows[each.bus]] -= each.power_mw
    for link, flow_mw in zip(grid.network.links, draft.link_mw, strict=False):  # without flows, links are idle
        mw[rows[link.from_bus]] += flow_mw
        mw[rows[link.to_bus]] -= flow_mw
    return mw


def imbalance_mw(problem: Problem, draft: Schedule) -> Floats:
    """By interval, the sum of the islands' imbalances: positive if any sheds load, and otherwise negative."""
    if (grid := _split_grid(problem)) is None:
        return lacking_mw(problem, draft)
    bus_mw, total_mw = bus_lacking_mw(problem, grid, draft), np.zeros(problem.horizon.count)
    for t, topology in shift_factors(grid, problem.horizon.count).topology.items():
        island_mw = np.bincount(topology.island, bus_mw[:, t])
        total_mw[t] = np.abs(island_mw).sum() * (1 if island_mw.max() > TOLERANCE_MW else -1)
    return total_mw


def fits_its_island(problem: Problem, runs: list[Runs], row: int) -> Mask:
    """By interval, whether a unit's island and its links could take its minimum beside that of the others online."""
    count = problem.horizon.count
    if (grid := _split_grid(problem)) is None:
        return np.ones(count, bool)
    rows, room_mw, factors = bus_rows(grid.network), bus_load_mw(grid, count), shift_factors(grid, count)
    for other, (unit, each) in enumerate(zip(problem.units, runs, strict=True)):
        room_mw[rows[unit.bus]] -= unit.min_mw * (each.online | (other == row))
    for link, limit_mw in zip(grid.network.links, factors.link_limit_mw, strict=True):
        room_mw[[rows[link.from_bus], rows[link.to_bus]]] += limit_mw
    return by_island(problem, grid, room_mw)[rows[problem.units[row].bus]] >= -TOLERANCE_MW


def with_islands_balanced(problem: Problem, limits: list[UnitLimits], runs: list[Runs], draft: Schedule) -> Schedule:
    if (grid := _split_grid(problem)) is None:
        return draft
    balancer = _Balancer(problem, grid, limits, runs, draft)
    for _ in range(problem.horizon.count):  # each pass frees ramp for the next
        if not sum(balancer.balance(t) for t in range(problem.horizon.count)):
            break
    return replace(
        draft,
        power_mw=balancer.least_mw + balancer.above_mw,
        renewable_mw=balancer.plant_mw,
        interrupted_mw=balancer.cut_mw,
        link_mw=balancer.link_mw,
    )


class _Lever(NamedTuple):
    """An output that can be changed, with its range in an interval."""

    bus: int
    mw: Floats
    range_mw: Callable[[int], tuple[float, float]]
    changed: Callable[[], None] = lambda: None


class _Balancer:
    def __init__(
        self, problem: Problem, grid: Grid, limits: list[UnitLimits], runs: list[Runs], draft: Schedule
    ) -> None:
        count, rows = problem.horizon.count, bus_rows(grid.network)
        self.problem, self.limits, self.runs, self.factors = problem, limits, runs, shift_factors(grid, count)
        self.bus_mw, self.load_mw = bus_lacking_mw(problem, grid, draft), bus_load_mw(grid, count)
        self.least_mw = per_asset(problem.units, "min_mw")[:, None] * draft.online
        self.above_mw, self.fuel = draft.power_mw - self.least_mw, FuelBudget(problem, runs)
        self.plant_mw, self.cut_mw = draft.renewable_mw.copy(), draft.interrupted_mw.copy()
        self.usable_mw, self.link_mw = usable_renewable_mw(problem), np.zeros(self.factors.link_limit_mw.shape)
        self.ends = [(rows[link.from_bus], rows[link.to_bus]) for link in grid.network.links]
        self.levers = [
            _Lever(rows[plant.bus], self.plant_mw[row], partial(self._plant_range_mw, row))
            for row, plant in enumerate(problem.renewables)
        ]
        """The cheapest first."""
        for row, unit in sorted(enumerate(problem.units), key=lambda each: price_at_full_load(problem, each[1])):
            book = partial(self.fuel.book, row, runs[row].online, self.above_mw[row])
            self.levers.append(_Lever(rows[unit.bus], self.above_mw[row], partial(self._unit_range_mw, row), book))
            book()
        for row, load in sorted(enumerate(problem.interruptible), key=lambda each: each[1].cost_per_mwh):
            self.levers.append(
                _Lever(rows[load.bus], self.cut_mw[row], partial(self._cut_range_mw, row, rows[load.bus]))
            )

    def balance(self, t: int) -> bool:
        """Whether any output was changed."""
        island, changed = self.factors.topology[t].island, False
        if not island.any():
            return False
        for spare in np.flatnonzero(self._lacking_mw(t) < -TOLERANCE_MW).tolist():
            self._offer(t, spare, 0.0, 1)
        for direction, levers in (-1, self.levers[::-1]), (1, self.levers):
            for lever in levers:
                if (direction * self._lacking_mw(t)).max() <= TOLERANCE_MW:
                    break
                room_mw = direction * (lever.range_mw(t)[direction > 0] - lever.mw[t])
                if room_mw > TOLERANCE_MW and (mw := self._offer(t, island[lever.bus], room_mw, direction)):
                    lever.mw[t] += direction * mw
                    self.bus_mw[lever.bus, t] -= direction * mw
                    lever.changed()
                    changed = True
        return changed

    def _lacking_mw(self, t: int) -> Floats:
        return np.bincount(self.factors.topology[t].island, self.bus_mw[:, t]).astype(float)

    def _offer(self, t: int, source: int, room_mw: float, direction: int) -> float:
        """Send an island's surplus, and `room_mw` more, to those that lack power. Returns what is used of the room.

        With `direction` -1 the roles are swapped: the island takes what the others have too much of.
        """
        while True:
            wanted_mw = direction * self._lacking_mw(t)
            left_mw = room_mw - wanted_mw[source]
            paths = self._paths(t, source, direction)
            target = next((each for each in paths if each != source and wanted_mw[each] > TOLERANCE_MW), None)
            if target is None or left_mw <= TOLERANCE_MW:
                used_mw = min(room_mw, wanted_mw[source])
                return used_mw if used_mw > TOLERANCE_MW else 0.0
            mw = min(left_mw, wanted_mw[target], *(self._link_room_mw(t, *step) for step in paths[target]))
            for link, sign in paths[target]:
                self.link_mw[link, t] += sign * mw
                self.bus_mw[self.ends[link], t] += sign * mw, -sign * mw

    def _paths(self, t: int, source: int, direction: int) -> dict[int, list[tuple[int, int]]]:
        """The islands that links with room reach, the nearest first, with each link and the sign of its change."""
        island = self.factors.topology[t].island
        paths: dict[int, list[tuple[int, int]]] = {source: []}
        queue = [source]
        for here in queue:
            for link, (start, end) in enumerate(self.ends):
                for near, far, sign in (start, end, direction), (end, start, -direction):
                    if island[near] == here and island[far] not in paths and self._link_room_mw(t, link, sign) > 1e-9:
                        paths[island[far]] = [*paths[here], (link, sign)]
                        queue.append(island[far])
        return paths

    def _link_room_mw(self, t: int, link: int, sign: int) -> float:
        return self.factors.link_limit_mw[link, t] - sign * self.link_mw[link, t]

    def _plant_range_mw(self, row: int, t: int) -> tuple[float, float]:
        return self.problem.renewables[row].must_take_mw[t], self.usable_mw[row, t]

    def _cut_range_mw(self, row: int, bus: int, t: int) -> tuple[float, float]:
        loads = self.problem.interruptible
        uncut_mw = self.load_mw[bus, t] - self.cut_mw[[load.bus == loads[row].bus for load in loads], t].sum()
        return 0.0, min(loads[row].max_mw, self.cut_mw[row, t] + uncut_mw)

    def _unit_range_mw(self, row: int, t: int) -> tuple[float, float]:
        """Above its minimum, with the intervals before and after as they are."""
        limits, runs, above_mw = self.limits[row], self.runs[row], self.above_mw[row]
        before_mw = above_mw[t - 1] if t else initial_above_mw(self.problem.units[row])
        low_mw = max(runs.floor_mw[t], before_mw - limits.ramp_down_into_mw(t, before_mw))
        high_mw = min(runs.ceiling_mw[t], before_mw + limits.ramp_up_mw)
        if t + 1 < len(above_mw) and runs.online[t + 1]:
            low_mw = max(low_mw, above_mw[t + 1] - limits.ramp_up_mw)
            high_mw = min(high_mw, above_mw[t + 1] + limits.ramp_down_into_mw(t + 1, 0.0))
        path_mw = above_mw.copy()
        path_mw[t] = high_mw
        while path_mw[t] > above_mw[t] + TOLERANCE_MW and not self.fuel.affords(row, runs.online, path_mw):
            path_mw[t] = (path_mw[t] + above_mw[t]) / 2
        return low_mw, path_mw[t]
