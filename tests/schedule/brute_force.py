"""The best schedule of a tiny problem, by trying every commitment. It shares nothing with the formulation."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def least_cost(problem):
    """For hourly problems with units, renewables and spinning reserve. Infinite if there is no schedule."""
    count = problem.horizon.count
    options = [list(_patterns(unit, count)) for unit in problem.units]
    return min((_cost(problem, choice) for choice in itertools.product(*options)), default=math.inf)


def least_in_order(problem, order):
    """The least of each objective in turn, and then the least cost. `order` has `{requirement: weights}` for each.

    For hourly problems with units, spinning and downward reserve, at most one fuel limit, and one lossless store.
    """
    count = problem.horizon.count
    options = [list(_patterns(unit, count)) for unit in problem.units]
    programmes = [_Programme(problem, choice) for choice in itertools.product(*options)]
    least = []
    for rank in [*order, None]:
        values = [each.minimise(rank) for each in programmes]
        least.append(min(values))
        programmes = [each for each, value in zip(programmes, values, strict=True) if value <= least[-1] + 1e-5]
    return least


class _Programme:
    """The dispatch of one commitment, with a slack for every requirement."""

    SLACKS = "unserved", "surplus", "spinning", "down", "fuel", "storage_target"

    def __init__(self, problem, choice):
        units, count = problem.units, problem.horizon.count
        online, self.starts = np.array([pattern for pattern, _ in choice]), sum(starts for _, starts in choice)
        columns = np.eye(3 * online.size + (len(self.SLACKS) + 2) * count)
        above, reserve, cost = columns[: 3 * online.size].reshape(3, *online.shape, -1)
        energy, stored_reserve, *slacks = columns[3 * online.size :].reshape(-1, count, len(columns))
        self.slack, self.cost = dict(zip(self.SLACKS, slacks, strict=True)), cost.sum((0, 1))
        slack, (store,) = self.slack, problem.storage
        rows = [row for g, u in enumerate(units) for row in _unit_rows(u, online[g], above[g], reserve[g], cost[g])]
        rest = problem.load_mw - np.array([unit.min_mw for unit in units]) @ online
        for t in range(count):
            before, held = (energy[t - 1], 0.0) if t else (0 * energy[0], store.initial_mwh)
            given = before - energy[t]  # the store gives this plus `held`
            supply = above[:, t].sum(0) + given + slack["unserved"][t] - slack["surplus"][t]
            rows += [(supply, rest[t] - held), (-supply, held - rest[t]), (energy[t], store.energy_mwh)]
            rows += [(given + stored_reserve[t], store.power_mw - held), (-given, store.power_mw + held)]
            rows += [(stored_reserve[t] - before, held), (stored_reserve[t] - energy[t], 0.0)]
            spinning = reserve[:, t].sum(0) + stored_reserve[t] + slack["spinning"][t]
            rows.append((-spinning, -problem.reserve.spinning_mw[t]))
            if problem.reserve.down_mw is not None:
                rooms = (
                    (given, store.power_mw + held),
                    (-before, store.energy_mwh - held),
                    (-energy[t], store.energy_mwh),
                )
                lowering = above[:, t].sum(0) + slack["down"][t]
                rows += [(-lowering - room, mw - problem.reserve.down_mw[t]) for room, mw in rooms]
        rows.append((-energy[-1] - slack["storage_target"][-1], -store.final_mwh))
        for limit in problem.limits.fuel:
            rates = np.array([(u.name in limit.units) * u.curve[-1].fuel_gj_per_h / u.max_mw for u in units])
            idling_gj = rates * [unit.min_mw for unit in units] @ online.sum(1)
            for held in reserve.swapaxes(0, 1):  # an hour of each interval's reserve must have its fuel too
                rows.append((rates @ (above.sum(1) + held) - slack["fuel"][-1], limit.max_gj - idling_gj))
        self.rows = [(row, limit) for row, limit in rows if limit < math.inf]

    def minimise(self, rank):
        """The least of a rank, which is then held there; or with None, the least cost."""
        objective = self.cost if rank is None else sum(weights @ self.slack[name] for name, weights in rank.items())
        result = linprog(objective, *zip(*self.rows, strict=True))
        if not result.success:
            return math.inf
        self.rows.append((objective, result.fun + 1e-6))
        return result.fun + (self.starts if rank is None else 0.0)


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
