"""An AC load flow of the scheduled dispatch or of a stress case's, by pandapower.

The tables hold no reactive data, so it is assumed: loads draw at `POWER_FACTOR`, and each bus with a unit online holds
`SET_POINT_PU` without reactive limits. Losses are shared among the online units by their size. Each island is solved
alone; one without branches, or without any flow of power, has no figures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dayahead.arrays import Floats, Mask
from dayahead.schedule.analysis.fleet import peak_and_off_peak, per_asset
from dayahead.schedule.analysis.network import infeeds, served_mw
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import shift_factors
from dayahead.schedule.topology import bus_rows
from dayahead.system.network import BASE_MVA, Branch, Network

POWER_FACTOR = 0.98
SET_POINT_PU = 1.02


@dataclass(frozen=True)
class AcFlow:
    """Without convergence there are no figures."""

    interval: int
    converged: bool
    voltage_pu: dict[str, float]
    loading_pct: dict[str, float]
    """The larger apparent power of a branch's two ends, against its normal limit."""
    losses_mw: float | None


class BusDispatch(NamedTuple):
    """One interval, by bus."""

    interval: int
    load_mw: Floats
    """What is served."""
    output_mw: Floats
    """With the ends of links."""
    online_mw: Floats
    """The capacity of the thermal units that run."""


def ac_checks(problem: Problem, schedule: Schedule, count: int) -> list[AcFlow]:
    """At the peak and off-peak; none without a grid. Raises ImportError without the `ac` extra."""
    if (grid := problem.grid) is None or not grid.network.branches:
        return []
    return ac_flows(problem, [_scheduled(problem, grid, schedule, t) for t in peak_and_off_peak(problem, count)])


def ac_flows(problem: Problem, dispatches: Sequence[BusDispatch]) -> list[AcFlow]:
    """One for each dispatch, or none without a grid. Equal dispatches are solved once."""
    if (grid := problem.grid) is None or not grid.network.branches:
        return []
    keys = [(each.interval, *np.ravel(each[1:]).round(6).tolist()) for each in dispatches]
    solved = {key: _ac_flow(problem, grid, each) for key, each in dict(zip(keys, dispatches, strict=True)).items()}
    return [solved[key] for key in keys]


def _scheduled(problem: Problem, grid: Grid, schedule: Schedule, t: int) -> BusDispatch:
    rows = bus_rows(grid.network)
    load_mw, output_mw, online_mw = served_mw(problem, grid, schedule)[:, t], *np.zeros((2, len(rows)))
    for bus, mw in infeeds(problem, grid, schedule):
        output_mw[rows[bus]] += mw[t]
    for unit, online in zip(problem.units, schedule.online[:, t], strict=True):
        online_mw[rows[unit.bus]] += unit.max_mw * online
    return BusDispatch(t, load_mw, output_mw, online_mw)


def _ac_flow(problem: Problem, grid: Grid, dispatch: BusDispatch) -> AcFlow:
    import pandapower as pp

    t, load_mw, output_mw, online_mw = dispatch
    network, factors = grid.network, shift_factors(grid, problem.horizon.count)
    topology = factors.topology[t]
    voltage_pu, loading_pct, losses_mw = dict[str, float](), dict[str, float](), 0.0
    for island in range(topology.island_count):
        inside = topology.island == island
        branches = np.flatnonzero(topology.in_service & inside[topology.from_bus])
        if not len(branches) or (online_mw + np.abs(output_mw))[inside].max() < 1e-6:
            continue
        net = _island_net(network, inside, [network.branches[row] for row in branches], load_mw, output_mw, online_mw)
        try:
            pp.runpp(net, distributed_slack=True, numba=False, init="dc", max_iteration=30)
        except pp.LoadflowNotConverged:
            return AcFlow(t, False, {}, {}, None)
        ends = net.res_impedance
        mva = np.maximum(np.hypot(ends.p_from_mw, ends.q_from_mvar), np.hypot(ends.p_to_mw, ends.q_to_mvar))
        voltage_pu |= {network.buses[row].name: float(pu) for row, pu in net.res_bus.vm_pu.items()}
        for row, each in zip(branches, mva, strict=True):
            loading_pct[network.branches[row].name] = float(100 * each / factors.limit_mw[row, t])
        losses_mw += float(ends.pl_mw.sum())
    return AcFlow(t, True, voltage_pu, loading_pct, losses_mw)


def _island_net(
    network: Network, inside: Mask, branches: list[Branch], load_mw: Floats, output_mw: Floats, online_mw: Floats
) -> Any:
    """Arrays are by bus. Without a unit online, the bus with the most output holds the voltage."""
    import pandapower as pp

    rows, buses = bus_rows(network), np.flatnonzero(inside)
    net = pp.create_empty_network(sn_mva=BASE_MVA)
    pp.create_buses(net, len(buses), per_asset(network.buses, "kv")[buses], index=buses)
    charging_pu = per_asset(branches, "susceptance_pu") / 2
    pp.create_impedances(
        net,
        [rows[branch.from_bus] for branch in branches],
        [rows[branch.to_bus] for branch in branches],
        per_asset(branches, "resistance_pu"),
        per_asset(branches, "reactance_pu"),
        BASE_MVA,
        bf_pu=charging_pu,
        bt_pu=charging_pu,
    )
    pp.create_loads(net, buses, load_mw[buses], np.maximum(load_mw[buses], 0) * math.tan(math.acos(POWER_FACTOR)))
    pp.create_sgens(net, buses, output_mw[buses])
    holding = sorted(buses[online_mw[buses] > 0], key=lambda bus: -online_mw[bus]) or [buses[output_mw[buses].argmax()]]
    for place, bus in enumerate(holding):
        pp.create_gen(net, bus, 0.0, SET_POINT_PU, slack=place == 0, slack_weight=online_mw[bus] or 1)
    return net
