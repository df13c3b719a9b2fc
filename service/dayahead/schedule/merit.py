"""Dispatch without a solver: interval by interval, the cheapest MW first."""

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.groups import segments_of
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.rules import Rules, initial_above_mw
from dayahead.schedule.runs import Runs


def dispatch(problem: Problem, rules: list[Rules], runs: list[Runs]) -> Schedule:
    """Output only; reserve, misses and cost are left for later. Load is interrupted only as a last resort."""
    shape = len(runs), problem.horizon.count
    online = np.array([each.online for each in runs], bool).reshape(shape)
    least_mw = np.array([unit.min_mw for unit in problem.units]).reshape(-1, 1) * online
    (storage_mw, storage_mwh), usable_mw = charging(problem), usable_renewable_mw(problem)
    wanted_mw = problem.load_mw - storage_mw.sum(axis=0) - usable_mw.sum(axis=0) - least_mw.sum(axis=0)
    power_mw = least_mw + _above_minimum_mw(problem, rules, runs, wanted_mw)
    lacking_mw = problem.load_mw - storage_mw.sum(axis=0) - usable_mw.sum(axis=0) - power_mw.sum(axis=0)
    renewable_mw = usable_mw - _in_proportion(-lacking_mw, usable_mw - _table(problem, "must_take_mw"))
    interrupted_mw = _interrupted_mw(problem, lacking_mw)
    nothing = np.zeros(shape)
    return Schedule(
        *(online, nothing > 0, power_mw, nothing, nothing, renewable_mw, storage_mw, storage_mwh, 0 * storage_mw),
        cost=0.0,
        interrupted_mw=interrupted_mw,
    )


def usable_renewable_mw(problem: Problem) -> Floats:
    """What is available, within the cap on the share of wind and solar."""
    available_mw, share = _table(problem, "available_mw"), problem.limits.max_renewable_share
    capped = np.array([plant.kind in ("wind", "solar") and share < 1 for plant in problem.renewables]).reshape(-1, 1)
    excess_mw = (capped * available_mw).sum(axis=0) - share * problem.load_mw
    return available_mw - _in_proportion(excess_mw, capped * (available_mw - _table(problem, "must_take_mw")))


def charging(problem: Problem) -> tuple[Floats, Floats]:
    """Each store's output and energy when it charges evenly to its final energy."""
    count, step_h = problem.horizon.count, problem.horizon.step_h
    power_mw, energy_mwh = np.zeros((2, len(problem.storage), count))
    for row, store in enumerate(problem.storage):
        path_mwh = np.linspace(store.initial_mwh, max(store.initial_mwh, store.final_mwh), count + 1)[1:]
        energy_mwh[row] = np.maximum(path_mwh, store.min_mwh)
        power_mw[row] = -np.diff(energy_mwh[row], prepend=store.initial_mwh) / store.charge_efficiency / step_h
    return power_mw, energy_mwh


def _table(problem: Problem, field: str) -> Floats:
    return np.array([getattr(plant, field) for plant in problem.renewables], float).reshape(-1, problem.horizon.count)


def _in_proportion(total_mw: Floats, most_mw: Floats) -> Floats:
    """As much of a total as fits, shared out by the rows' limits."""
    return most_mw * np.clip(total_mw / np.maximum(most_mw.sum(axis=0), 1e-12), 0, 1)


def _in_order(total_mw: float, most_mw: Floats) -> Floats:
    """As much of a total as fits, filling the first limit first."""
    return np.clip(total_mw - (np.cumsum(most_mw) - most_mw), 0.0, most_mw)


def _above_minimum_mw(problem: Problem, rules: list[Rules], runs: list[Runs], wanted_mw: Floats) -> Floats:
    pieces = [(row, *piece[:3]) for row, unit in enumerate(problem.units) for piece in segments_of(problem, unit)]
    rows, from_mw, to_mw, _ = np.array(sorted(pieces, key=lambda piece: piece[3])).reshape(-1, 4).T
    owner, above_mw = rows.astype(int), np.zeros((len(runs), len(wanted_mw)))
    rise_mw, response_mw = np.array([each.rise_mw for each in rules]), np.array([each.response_mw for each in rules])
    before_mw = np.array([initial_above_mw(unit) for unit in problem.units])

    def within(low_mw: Floats, high_mw: Floats) -> Floats:
        return np.clip(high_mw[owner], from_mw, to_mw) - np.clip(low_mw[owner], from_mw, to_mw)

    for t, total_mw in enumerate(wanted_mw):
        high_mw = np.minimum([each.ceiling_mw[t] for each in runs], before_mw + rise_mw)
        fall_mw = [each.fall_into_mw(t, mw) for each, mw in zip(rules, before_mw, strict=True)]
        low_mw = np.clip(before_mw - fall_mw, 0.0, high_mw)
        # The top of each unit's range is its spinning reserve; the dearest of these MW are used last.
        top_mw = within(np.maximum(high_mw - response_mw, low_mw), high_mw)
        held_mw = _in_order(problem.reserve.spinning_mw[t], top_mw[::-1])[::-1]
        used_mw = _in_order(total_mw - low_mw.sum(), np.concatenate([within(low_mw, high_mw) - held_mw, held_mw]))
        above_mw[:, t] = before_mw = low_mw + np.bincount(np.tile(owner, 2), used_mw, len(runs))
    return above_mw


def _interrupted_mw(problem: Problem, lacking_mw: Floats) -> Floats:
    loads, interrupted_mw = problem.interruptible, np.zeros((len(problem.interruptible), len(lacking_mw)))
    left_mw = dict(problem.grid.load_mw) if problem.grid else {"": problem.load_mw}
    for row in sorted(range(len(loads)), key=lambda row: loads[row].cost_per_mwh):
        bus = loads[row].bus if problem.grid else ""
        most_mw = np.clip(left_mw.get(bus, 0.0), 0.0, loads[row].max_mw)
        interrupted_mw[row] = np.clip(lacking_mw - interrupted_mw.sum(axis=0), 0.0, most_mw)
        left_mw[bus] = left_mw.get(bus, 0.0) - interrupted_mw[row]
    return interrupted_mw
