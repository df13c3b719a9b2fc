"""A DC load flow by bus angles, solved afresh for the intact grid and for each branch out."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dayahead.schedule.problem import Floats, Grid, Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.verify.violation import Violation, above_zero, column, table
from dayahead.system.network import Network


def check_buses(problem: Problem, grid: Grid, schedule: Schedule) -> Iterator[Violation]:
    network, count = grid.network, problem.horizon.count
    link_mw = table(schedule.link_mw, count)
    yield from above_zero("link limit", network.links, np.abs(link_mw) - column(network.links, "limit_mw"))
    load_mw = _bus_load_mw(grid, count)
    cut_mw = _at_buses(network, [load.bus for load in problem.interruptible], table(schedule.interrupted_mw, count))
    yield from above_zero("interruption beyond the load", network.buses, cut_mw - np.maximum(load_mw, 0))


def overload_mw(problem: Problem, grid: Grid, schedule: Schedule) -> Floats:
    """For each branch and interval, the worst excess over its limit: intact, or after the loss of one other."""
    network = grid.network
    injection_mw = _injection_mw(problem, grid, schedule)
    excess_mw = np.abs(_load_flow(network, injection_mw)) - column(network.branches, "limit_mw")
    emergency_mw = column(network.branches, "emergency_mw")
    for lost in range(len(network.branches)) if grid.contingencies else ():
        excess_mw = np.maximum(excess_mw, np.abs(_load_flow(network, injection_mw, lost)) - emergency_mw)
    return np.maximum(excess_mw, 0)


def _bus_load_mw(grid: Grid, count: int) -> Floats:
    return _at_buses(grid.network, list(grid.load_mw), table(list(grid.load_mw.values()), count))


def _at_buses(network: Network, buses: list[str], mw: Floats) -> Floats:
    position = {bus.name: row for row, bus in enumerate(network.buses)}
    total_mw = np.zeros((len(position), mw.shape[1]))
    np.add.at(total_mw, np.array([position[bus] for bus in buses], dtype=int), mw)
    return total_mw


def _injection_mw(problem: Problem, grid: Grid, schedule: Schedule) -> Floats:
    count, links = problem.horizon.count, grid.network.links
    sources = [
        ([unit.bus for unit in problem.units], schedule.power_mw),
        ([plant.bus for plant in problem.renewables], schedule.renewable_mw),
        ([store.bus for store in problem.storage], schedule.storage_mw),
        ([load.bus for load in problem.interruptible], schedule.interrupted_mw),
        ([link.to_bus for link in links], schedule.link_mw),
        ([link.from_bus for link in links], -schedule.link_mw),
    ]
    supply_mw = sum(_at_buses(grid.network, buses, table(mw, count)) for buses, mw in sources)
    return supply_mw + schedule.bus_imbalance_mw - _bus_load_mw(grid, count)


def _load_flow(network: Network, injection_mw: Floats, lost: int | None = None) -> Floats:
    """Branch flows; all zero if the loss splits the grid, as no limit is set for that."""
    position = {bus.name: row for row, bus in enumerate(network.buses)}
    start = np.array([position[branch.from_bus] for branch in network.branches], dtype=int)
    end = np.array([position[branch.to_bus] for branch in network.branches], dtype=int)
    admittance = 1 / column(network.branches, "reactance_pu")[:, 0]
    if lost is not None:
        admittance[lost] = 0
    joined = coo_array((admittance, (start, end)), shape=(len(position),) * 2).toarray()
    joined += joined.T
    if connected_components(joined > 0, directed=False, return_labels=False) > 1:
        return np.zeros((len(start), injection_mw.shape[1]))
    matrix = np.diag(joined.sum(axis=1)) - joined
    angles = np.zeros_like(injection_mw)
    angles[1:] = np.linalg.solve(matrix[1:, 1:], injection_mw[1:])
    return admittance[:, None] * (angles[start] - angles[end])
