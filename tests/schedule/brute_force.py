"""The least cost of a tiny problem, by trying every commitment. It shares nothing with the formulation."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def least_cost(problem):
    """For hourly problems with units, renewables and spinning reserve. Infinite if there is no schedule."""
    count = problem.horizon.count
    options = [list(_patterns(unit, count)) for unit in problem.units]
    return min((_cost(problem, choice) for choice in itertools.product(*options)), default=math.inf)


def _patterns(unit, count):
    """Each on/off pattern that keeps the minimum times, with the cost of its starts."""
    for pattern in itertools.product((True,) if unit.must_run else (False, True), repeat=count):
        state, hours, cost = unit.initial.online, unit.initial.for_h, 0.0
        for online in pattern:
            if online != state:
                if hours < (unit.min_up_h if state else unit.min_down_h):
                    break
                costs = [each.cost for each in unit.start_costs if each.off_h <= hours]
                cost += online * max(costs, default=unit.start_costs[0].cost)
                state, hours = online, 0
            hours += 1
        else:
            yield pattern, cost


def _cost(problem, choice):
    units, count = problem.units, problem.horizon.count
    online = np.array([pattern for pattern, _ in choice])
    least, most = (
        sum(getattr(plant, side) for plant in problem.renewables) for side in ("must_take_mw", "available_mw")
    )
    rest = problem.load_mw - np.array([unit.min_mw for unit in units]) @ online
    room = np.array([unit.max_mw - unit.min_mw for unit in units]) @ online
    if (rest < least).any() or (rest + problem.reserve.spinning_mw > room + most).any():
        return math.inf
    above, reserve, cost = np.eye(3 * online.size).reshape(3, *online.shape, -1)
    rows = []
    for g, unit in enumerate(units):
        rows += _unit_rows(unit, online[g], above[g], reserve[g], cost[g])
    for t in range(count):
        rows.append((above[:, t].sum(0), (rest - least)[t]))
        rows.append((-above[:, t].sum(0), (most - rest)[t]))
        rows.append((-reserve[:, t].sum(0), -problem.reserve.spinning_mw[t]))
    left, right = zip(*[(row, limit) for row, limit in rows if limit < math.inf], strict=True)
    result = linprog(cost.sum((0, 1)), left, right)
    return result.fun + sum(starts for _, starts in choice) if result.success else math.inf


def _unit_rows(unit, online, above, reserve, cost):
    """Pairs `(a, b)` for `a @ x <= b`. Before the first hour, output is a constant."""
    initial_mw = unit.initial.online * (unit.initial.power_mw - unit.min_mw)
    for t, now in enumerate(online):
        was = online[t - 1] if t else unit.initial.online
        before, held, constant = (above[t - 1], reserve[t - 1], 0.0) if t else (0 * above[0], 0, initial_mw)
        yield above[t] + reserve[t], now * (unit.max_mw - unit.min_mw)
        yield above[t] + reserve[t] - before, 60 * unit.ramp_up_mw_per_min + constant
        yield before - above[t], 60 * unit.ramp_down_mw_per_min - constant
        if now and not was:
            yield above[t] + reserve[t], unit.start_ramp_mw - unit.min_mw
        if was and not now:
            yield before + held, unit.stop_ramp_mw - unit.min_mw - constant
        if now:
            yield -cost[t], -unit.curve[0].cost_per_h
            for low, high in itertools.pairwise(unit.curve):
                slope = (high.cost_per_h - low.cost_per_h) / (high.mw - low.mw)
                yield slope * above[t] - cost[t], slope * (low.mw - unit.min_mw) - low.cost_per_h
