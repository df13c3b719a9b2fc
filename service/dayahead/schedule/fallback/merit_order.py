"""Merit-order economic dispatch without a solver, one interval after the other.

Cost segments are filled in the order of their incremental cost, within each unit's ramps and fuel. The dearest headroom
is kept back as spinning reserve and used last. Tables have the shape (assets, intervals).
"""

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.analysis.fleet import per_asset
from dayahead.schedule.fallback.fuel_budget import FuelBudget
from dayahead.schedule.fallback.hydro_and_ties import HydroAndTies
from dayahead.schedule.fallback.runs import Runs
from dayahead.schedule.milp.groups import segments_of
from dayahead.schedule.problem import Problem
from dayahead.schedule.reserve_held import with_water_and_ties
from dayahead.schedule.resources import supply_mw
from dayahead.schedule.result import Schedule
from dayahead.schedule.trajectories import trajectory_table_mw
from dayahead.schedule.unit_limits import TOLERANCE_MW, UnitLimits, initial_above_mw

BISECTIONS = 32


def dispatch(problem: Problem, limits: list[UnitLimits], runs: list[Runs], sparing_fuel: bool) -> Schedule:
    """Output only; reserve, misses and cost are left for later.

    If it leaves an imbalance, it is tried again with the stores filled ahead of a shortage and emptied ahead of a
    surplus. With `sparing_fuel`, units under a fuel limit rise last, whatever they cost.
    """
    first = _dispatch(problem, _Units(problem, limits, runs, sparing_fuel), np.zeros(problem.horizon.count))
    left_mw = lacking_mw(problem, first)
    if not problem.storage or np.abs(left_mw).max() <= TOLERANCE_MW:
        return first
    second = _dispatch(problem, _Units(problem, limits, runs, sparing_fuel), left_mw)
    return second if np.abs(lacking_mw(problem, second)).sum() < np.abs(left_mw).sum() - TOLERANCE_MW else first


def lacking_mw(problem: Problem, draft: Schedule) -> Floats:
    """Unserved load; negative for a surplus."""
    return problem.load_mw - supply_mw(problem, draft)


def _dispatch(problem: Problem, units: "_Units", imbalance_mw: Floats) -> Schedule:
    """What the units leave of a shortage is met by ties and hydro, by interruptible load and then by storage.

    A surplus is met by less import and hydro, by curtailment, by storage and then by export.
    """
    count, stores = problem.horizon.count, _Stores(problem)
    usable_mw = usable_renewable_mw(problem)
    curtailable_mw = usable_mw - _table(problem, "must_take_mw")
    trajectory_mw = trajectory_table_mw(problem, units.online)
    net_mw = problem.load_mw - usable_mw.sum(axis=0) - units.least_mw.sum(axis=0) - trajectory_mw.sum(axis=0)
    interruptible_mw = _interrupted_mw(problem, np.full(count, np.inf)).sum(axis=0)
    others = HydroAndTies(problem, problem.load_mw - usable_mw.sum(axis=0))
    for t in range(count):
        low_mw, other_mw, high_mw = others.offer_mw(t)
        net_mw[t] -= other_mw.sum()
        coming_mw = next((mw for mw in imbalance_mw[t:] if abs(mw) > TOLERANCE_MW), 0.0)
        least_mw, most_mw = stores.range_mw(t)
        aim_mw = np.clip(stores.aim_mw(t, coming_mw), least_mw, most_mw)
        idle_mw = np.minimum(most_mw, 0.0)
        spare_mw = np.inf if coming_mw > 0 else max(0.0, units.beyond_reserve_mw(t) - net_mw[t] + idle_mw.sum())
        charge_mw = _in_order(spare_mw, np.maximum(idle_mw - aim_mw, 0.0))
        given_mw = np.maximum(aim_mw, idle_mw) - charge_mw
        wanted_mw = net_mw[t] - given_mw.sum()
        short_mw = wanted_mw - units.give(t, wanted_mw, curtailable_mw[:, t].sum() + (other_mw - low_mw).sum())
        moved_mw = _in_order(short_mw, high_mw - other_mw)
        moved_mw -= _in_order(-short_mw, np.maximum(other_mw - np.maximum(low_mw, 0.0), 0.0))
        short_mw -= moved_mw.sum()
        given_mw += (uncharged_mw := _in_order(short_mw, charge_mw))
        given_mw += _in_order(short_mw - uncharged_mw.sum() - interruptible_mw[t], most_mw - given_mw)
        given_mw -= (kept_mw := _in_order(-short_mw, np.maximum(given_mw, 0.0)))
        given_mw -= _in_order(-short_mw - kept_mw.sum() - curtailable_mw[:, t].sum(), given_mw - least_mw)
        stores.give(t, given_mw)
        if problem.ties:
            over_mw = units.above_mw[:, t].sum() + given_mw.sum() + moved_mw.sum() - net_mw[t]
            moved_mw -= _in_order(over_mw - curtailable_mw[:, t].sum(), other_mw + moved_mw - low_mw)
        others.give(t, other_mw + moved_mw)
        net_mw[t] -= moved_mw.sum()
    left_mw = net_mw - units.above_mw.sum(axis=0) - stores.power_mw.sum(axis=0)
    renewable_mw = usable_mw - _in_proportion(-left_mw, curtailable_mw)
    nothing = np.zeros(units.online.shape)
    draft = Schedule(
        *(units.online, nothing > 0, units.least_mw + units.above_mw, nothing, nothing, renewable_mw),
        *(stores.power_mw, stores.energy_mwh[:, 1:], 0 * stores.power_mw),
        cost=0.0,
        interrupted_mw=_interrupted_mw(problem, left_mw),
        hydro_mw=others.hydro_mw,
        tie_mw=others.tie_mw,
        trajectory_mw=trajectory_mw,
    )
    return with_water_and_ties(problem, draft)


class _Units:
    """The units' output above their minimum, decided one interval after the other."""

    def __init__(self, problem: Problem, limits: list[UnitLimits], runs: list[Runs], sparing_fuel: bool) -> None:
        self.problem, self.limits, self.fuel = problem, limits, FuelBudget(problem, runs)
        self.sparing_fuel = sparing_fuel
        shape = len(runs), problem.horizon.count
        self.online = np.array([each.online for each in runs], bool).reshape(shape)
        self.ceiling_mw = np.reshape([each.ceiling_mw for each in runs], shape)
        self.above_mw = np.reshape([each.floor_mw for each in runs], shape)
        self.least_mw = per_asset(problem.units, "min_mw")[:, None] * self.online
        self.before_mw = np.array([initial_above_mw(unit) for unit in problem.units])
        self.ramp_up_mw, self.response_mw = per_asset(limits, "ramp_up_mw"), per_asset(limits, "response_mw")
        self.floor_mw = np.reshape([each.floor_mw or (0.0,) * shape[1] for each in limits], shape) * self.online
        for t in reversed(range(1, shape[1])):  # a dated minimum is ramped up to in time
            self.floor_mw[:, t - 1] = np.maximum(self.floor_mw[:, t - 1], self.floor_mw[:, t] - self.ramp_up_mw)
        self._rank(0)

    def _rank(self, t: int) -> None:
        """Put the cost segments in the merit order of an interval."""
        pieces = []
        for row, unit in enumerate(self.problem.units):
            extra = self.problem.surcharges.get(unit.name)
            for low_mw, high_mw, price, gj_per_mwh in segments_of(self.problem, unit):
                if extra:
                    price += extra.per_gj[t] * gj_per_mwh + extra.per_mwh[t] + extra.per_t_co2[t] * unit.co2_t_per_mwh
                pieces.append((row, low_mw, high_mw, price))
        rows, self.from_mw, self.to_mw, _ = np.array(sorted(pieces, key=lambda piece: piece[3])).reshape(-1, 4).T
        self.owner = rows.astype(int)
        self.turn = np.argsort(np.tile(self.fuel.limited[self.owner] & self.sparing_fuel, 2), kind="stable")

    def beyond_reserve_mw(self, t: int) -> float:
        """The most that the units can give above their minimum while they keep the spinning reserve."""
        low_mw, high_mw = self._range_mw(t)
        return float(high_mw.sum() - self._held_mw(t, low_mw, high_mw).sum())

    def give(self, t: int, wanted_mw: float, leeway_mw: float) -> float:
        """Come as near to a total as the ramps and the fuel allow, and return the total reached.

        Dated minimums may take it higher by `leeway_mw`.
        """
        if self.problem.surcharges:
            self._rank(t)
        low_mw, high_mw = self._range_mw(t)
        wanted_mw = min(max(wanted_mw, np.clip(self.floor_mw[:, t], low_mw, high_mw).sum()), wanted_mw + leeway_mw)
        fixed = ~self.fuel.limited
        while True:
            above_mw = self._cheapest_mw(t, wanted_mw, low_mw, high_mw)
            for row in np.flatnonzero(~fixed & (above_mw > low_mw)).tolist():
                affordable_mw = self._book(row, t, low_mw[row], above_mw[row])
                low_mw[row] = affordable_mw
                if affordable_mw < above_mw[row]:
                    high_mw[row], fixed[row] = affordable_mw, True
                    break
            else:
                self.above_mw[:, t] = self.before_mw = above_mw
                return float(above_mw.sum())

    def _range_mw(self, t: int) -> tuple[Floats, Floats]:
        high_mw = np.minimum(self.ceiling_mw[:, t], self.before_mw + self.ramp_up_mw)
        ramp_down_mw = [each.ramp_down_into_mw(t, mw) for each, mw in zip(self.limits, self.before_mw, strict=True)]
        return np.clip(self.before_mw - ramp_down_mw, 0.0, high_mw), high_mw

    def _within(self, low_mw: Floats, high_mw: Floats) -> Floats:
        low_mw, high_mw = (np.clip(mw[self.owner], self.from_mw, self.to_mw) for mw in (low_mw, high_mw))
        return high_mw - low_mw

    def _held_mw(self, t: int, low_mw: Floats, high_mw: Floats) -> Floats:
        """The top of each unit's range is its spinning reserve; the dearest of these MW are used last."""
        top_mw = self._within(np.maximum(high_mw - self.response_mw, low_mw), high_mw)
        return _in_order(self.problem.reserve.spinning_mw[t], top_mw[::-1])[::-1]

    def _cheapest_mw(self, t: int, wanted_mw: float, low_mw: Floats, high_mw: Floats) -> Floats:
        low_mw = low_mw + _in_order(wanted_mw - low_mw.sum(), np.clip(self.floor_mw[:, t], low_mw, high_mw) - low_mw)
        held_mw = self._held_mw(t, low_mw, high_mw)
        offered_mw = np.concatenate([self._within(low_mw, high_mw) - held_mw, held_mw])[self.turn]
        used_mw = _in_order(wanted_mw - low_mw.sum(), offered_mw)
        return low_mw + np.bincount(np.tile(self.owner, 2)[self.turn], used_mw, len(low_mw))

    def _book(self, row: int, t: int, low_mw: float, wanted_mw: float) -> float:
        """Set fuel aside for as much of an output as there is fuel for, the ramp down from it included."""
        limits, online = self.limits[row], self.online[row]
        falls_mw = np.cumsum([0.0, *(limits.ramp_down_into_mw(later, 0.0) for later in range(t + 1, len(online)))])
        running = np.logical_and.accumulate(online[t:])

        def path_mw(mw: float) -> Floats:
            return np.concatenate([self.above_mw[row, :t], np.maximum(mw - falls_mw, 0.0) * running])

        if self.fuel.affords(row, online, path_mw(wanted_mw)):
            low_mw = wanted_mw
        elif self.fuel.affords(row, online, path_mw(low_mw + TOLERANCE_MW)):
            for _ in range(BISECTIONS):
                middle_mw = (low_mw + wanted_mw) / 2
                affordable = self.fuel.affords(row, online, path_mw(middle_mw))
                low_mw, wanted_mw = (middle_mw, wanted_mw) if affordable else (low_mw, middle_mw)
        self.fuel.book(row, online, path_mw(low_mw))
        return low_mw


class _Stores:
    """The stores' output, discharge positive, and their energy at the start of each interval and at the end."""

    def __init__(self, problem: Problem) -> None:
        self.stores, self.step_h, self.rating_mw = problem.storage, problem.horizon.step_h, problem.storage_power_mw
        self.power_mw = np.zeros((len(self.stores), problem.horizon.count))
        self.energy_mwh = np.column_stack([self._each("initial_mwh"), self.power_mw])

    def range_mw(self, t: int) -> tuple[Floats, Floats]:
        return self._toward_mw(t, self._each("energy_mwh")), self._toward_mw(t, self._each("min_mwh"))

    def aim_mw(self, t: int, coming_mw: float) -> Floats:
        """Fill ahead of a shortage, empty ahead of a surplus, and otherwise charge to the final target."""
        if coming_mw:
            return self._toward_mw(t, self._each("energy_mwh" if coming_mw > 0 else "min_mwh"))
        return np.minimum(self._toward_mw(t, self._each("final_mwh")), 0.0)

    def give(self, t: int, power_mw: Floats) -> None:
        self.power_mw[:, t] = power_mw
        self.energy_mwh[:, t + 1] = self.energy_mwh[:, t] - power_mw / self._mw_per_mwh(power_mw)

    def _toward_mw(self, t: int, level_mwh: Floats) -> Floats:
        drawn_mwh, rating_mw = self.energy_mwh[:, t] - level_mwh, self.rating_mw[:, t]
        return np.clip(drawn_mwh * self._mw_per_mwh(drawn_mwh), -rating_mw, rating_mw)

    def _mw_per_mwh(self, direction: Floats) -> Floats:
        ratio = np.where(direction > 0, self._each("discharge_efficiency"), 1 / self._each("charge_efficiency"))
        return ratio / self.step_h

    def _each(self, attribute: str) -> Floats:
        return per_asset(self.stores, attribute)


def usable_renewable_mw(problem: Problem) -> Floats:
    """What is available, within the cap on the share of wind and solar."""
    available_mw, share = _table(problem, "available_mw"), problem.limits.max_renewable_share
    capped = np.array([plant.kind in ("wind", "solar") and share < 1 for plant in problem.renewables]).reshape(-1, 1)
    excess_mw = (capped * available_mw).sum(axis=0) - share * problem.load_mw
    return available_mw - _in_proportion(excess_mw, capped * (available_mw - _table(problem, "must_take_mw")))


def _table(problem: Problem, field: str) -> Floats:
    return np.array([getattr(plant, field) for plant in problem.renewables], float).reshape(-1, problem.horizon.count)


def _in_proportion(total_mw: Floats, most_mw: Floats) -> Floats:
    """As much of a total as fits, shared out by the rows' limits."""
    return most_mw * np.clip(total_mw / np.maximum(most_mw.sum(axis=0), 1e-12), 0, 1)


def _in_order(total_mw: float, most_mw: Floats) -> Floats:
    """As much of a total as fits, filling the first limit first."""
    return np.clip(total_mw - (np.cumsum(most_mw) - most_mw), 0.0, most_mw)


def _interrupted_mw(problem: Problem, short_mw: Floats) -> Floats:
    loads, interrupted_mw = problem.interruptible, np.zeros((len(problem.interruptible), len(short_mw)))
    left_mw = dict(problem.grid.load_mw) if problem.grid else {"": problem.load_mw}
    for row in sorted(range(len(loads)), key=lambda row: loads[row].cost_per_mwh):
        bus = loads[row].bus if problem.grid else ""
        most_mw = np.clip(left_mw.get(bus, 0.0), 0.0, loads[row].max_mw)
        interrupted_mw[row] = np.clip(short_mw - interrupted_mw.sum(axis=0), 0.0, most_mw)
        left_mw[bus] = left_mw.get(bus, 0.0) - interrupted_mw[row]
    return interrupted_mw
