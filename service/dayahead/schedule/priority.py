"""A schedule without a solver, for when that fails: units are taken in the order of their cost at full load.

It keeps every limit of every unit and store, but does not steer by the grid, downward reserve or fuel limits, and uses
storage only to reach its final energy. What it misses, it reports.
"""

import time
from dataclasses import replace

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.costs import price_at_full_load
from dayahead.schedule.holding import total_required_mw, with_reserve
from dayahead.schedule.merit import charging, dispatch, usable_renewable_mw
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Solution
from dayahead.schedule.rules import Rules, rules_of
from dayahead.schedule.runs import Runs, runs_covering
from dayahead.schedule.shortfalls import with_shortfalls
from dayahead.schedule.solver import verified
from dayahead.system.assets import ThermalUnit

MARGIN = 0.02
"""Capacity committed beyond the need, as a share of the load: the dispatch does not look ahead for its ramps."""


def priority_list(problem: Problem) -> Solution:
    """A verified schedule. Nothing is proved about its cost, so its bound is trivial."""
    began = time.monotonic()
    rules = [rules_of(problem, unit) for unit in problem.units]
    draft = dispatch(problem, rules, _commit(problem, rules))
    schedule = with_reserve(problem, with_shortfalls(problem, replace(draft, backup=~draft.online)))
    least_per_h = sum(min(0.0, *(point.cost_per_h for point in unit.curve)) for unit in problem.units)
    bound = least_per_h * problem.horizon.count * problem.horizon.step_h
    return Solution(verified(problem, schedule), bound, time.monotonic() - began)


def _commit(problem: Problem, rules: list[Rules]) -> list[Runs]:
    """Add units where something is lacking: first only where their minimum output fits, then wherever it is."""
    units, count = problem.units, problem.horizon.count
    runs = [runs_covering(problem, *pair, np.zeros(count, bool)) for pair in zip(units, rules, strict=True)]
    lacking = _needs(problem) - sum(map(_supplies, units, rules, runs))
    room_mw = problem.load_mw - sum(plant.must_take_mw for plant in problem.renewables)
    room_mw = room_mw - sum(unit.min_mw * each.online + each.floor_mw for unit, each in zip(units, runs, strict=True))
    order = sorted(range(len(units)), key=lambda row: price_at_full_load(problem, units[row]))
    for must_fit in True, False:
        for row in order:
            unit, before = units[row], runs[row]
            short = lacking > 1e-6
            wanted = short[:-1].any(axis=0) | (short[-1] & (np.array(rules[row].backup_mw) == 0))
            wanted = wanted & (room_mw >= unit.min_mw) if must_fit else short[0] & (room_mw >= unit.min_mw / 2)
            after = runs_covering(problem, unit, rules[row], _widened(wanted, rules[row]) | before.online)
            taken_mw = unit.min_mw * (after.online.astype(float) - before.online)
            if not must_fit or (taken_mw <= np.maximum(room_mw, 0)).all():
                lacking -= _supplies(unit, rules[row], after) - _supplies(unit, rules[row], before)
                runs[row], room_mw = after, room_mw - taken_mw
    return runs


def _needs(problem: Problem) -> Floats:
    """By interval: capacity online, spinning reserve, units, inertia, and capacity online or in backup."""
    reserve, limits, renewable_mw = problem.reserve, problem.limits, usable_renewable_mw(problem)
    net_mw = (1 + MARGIN) * problem.load_mw - renewable_mw.sum(axis=0) - charging(problem)[0].sum(axis=0)
    total_mw = total_required_mw(problem, renewable_mw)
    needs = net_mw + reserve.spinning_mw, reserve.spinning_mw, limits.min_units_online, limits.min_inertia_mws
    return np.array(np.broadcast_arrays(*needs, net_mw + total_mw), float)


def _supplies(unit: ThermalUnit, rules: Rules, runs: Runs) -> Floats:
    """What one unit gives toward each of `_needs`."""
    capacity_mw = unit.min_mw * runs.online + runs.ceiling_mw
    spinning_mw = np.minimum(runs.ceiling_mw - runs.floor_mw, min(rules.response_mw, rules.rise_mw))
    resting = np.convolve(runs.online, np.ones(rules.down + 1))[: len(runs.online)] > 0
    backup_mw = np.where(resting | [order is not None for order in rules.orders], 0.0, rules.backup_mw)
    inertia_mws = unit.inertia_s * unit.max_mw * runs.online
    return np.array([capacity_mw, spinning_mw, runs.online, inertia_mws, capacity_mw + backup_mw])


def _widened(wanted: Mask, rules: Rules) -> Mask:
    """A unit that gives nothing above its minimum as it starts or stops must be online a step longer each way."""
    if min(rules.start_mw, rules.stop_mw) > 0:
        return wanted
    padded = np.pad(wanted, 1)
    return padded[:-2] | wanted | padded[2:]
