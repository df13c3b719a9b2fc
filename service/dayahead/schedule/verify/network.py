"""An independent DC power flow by bus angles, for the intact grid and for each N-1 contingency.

    B @ angles = injections,  flow = (angle[from] - angle[to]) / reactance

The susceptance matrix `B` is factorised again for each outage, so the model's PTDF and LODF play no part. Injections
have the shape (buses, intervals), and flows (branches, intervals).
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from dayahead.arrays import Floats
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Problem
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
    outages = range(len(network.branches)) if grid.contingencies else ()
    flows_mw = _load_flows(network, _injection_mw(problem, grid, schedule), outages)
    excess_mw = np.abs(next(flows_mw)) - column(network.branches, "limit_mw")
    emergency_mw = column(network.branches, "emergency_mw")
    for flow_mw in flows_mw:
        excess_mw = np.maximum(excess_mw, np.abs(flow_mw) - emergency_mw)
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


def _load_flows(network: Network, injection_mw: Floats, outages: Iterable[int]) -> Iterator[Floats]:
    """The branch flows with the grid intact, then after each outage that does not split it."""
    position = {bus.name: row for row, bus in enumerate(network.buses)}
    start = np.array([position[branch.from_bus] for branch in network.branches], dtype=int)
    end = np.array([position[branch.to_bus] for branch in network.branches], dtype=int)
    cells = np.r_[start, end, start, end], np.r_[start, end, end, start]
    reactance_pu = column(network.branches, "reactance_pu")[:, 0]
    for lost in (None, *outages):
        admittance = np.where(np.arange(len(start)) == lost, 0, 1 / reactance_pu)
        matrix = csc_array((np.r_[admittance, admittance, -admittance, -admittance], cells), (len(position),) * 2)
        matrix.eliminate_zeros()
        if lost is None or connected_components(matrix, directed=False, return_labels=False) == 1:
            angles = np.zeros_like(injection_mw)
            angles[1:] = splu(matrix[1:, 1:]).solve(injection_mw[1:])
            yield admittance[:, None] * (angles[start] - angles[end])
