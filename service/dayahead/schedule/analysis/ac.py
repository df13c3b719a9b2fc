"""An AC load flow of the scheduled dispatch, by pandapower.

The tables hold no reactive data, so it is assumed: loads draw at `POWER_FACTOR`, and each bus with a unit online holds
`SET_POINT_PU` without reactive limits. Losses are shared among the online units by their size.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from dayahead.schedule.analysis.fleet import peak_and_off_peak, per_asset
from dayahead.schedule.analysis.network import infeeds, served_mw
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import bus_rows
from dayahead.system.network import BASE_MVA, Network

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


def ac_checks(problem: Problem, schedule: Schedule, count: int) -> list[AcFlow]:
    """At the peak and off-peak; none without a grid. Raises ImportError without the `ac` extra."""
    if (grid := problem.grid) is None or not grid.network.branches:
        return []
    return [
        _ac_flow(grid.network, pandapower_net(problem, grid, schedule, t), t) for t in peak_and_off_peak(problem, count)
    ]


def pandapower_net(problem: Problem, grid: Grid, schedule: Schedule, interval: int) -> Any:
    """One interval's dispatch. The buses, and the branches as impedances, keep their order."""
    import pandapower as pp

    network, rows = grid.network, bus_rows(grid.network)
    net = pp.create_empty_network(sn_mva=BASE_MVA)
    buses = pp.create_buses(net, len(rows), per_asset(network.buses, "kv"))
    charging_pu = per_asset(network.branches, "susceptance_pu") / 2
    pp.create_impedances(
        net,
        [rows[branch.from_bus] for branch in network.branches],
        [rows[branch.to_bus] for branch in network.branches],
        per_asset(network.branches, "resistance_pu"),
        per_asset(network.branches, "reactance_pu"),
        BASE_MVA,
        bf_pu=charging_pu,
        bt_pu=charging_pu,
    )
    load_mw = served_mw(problem, grid, schedule)[:, interval]
    pp.create_loads(net, buses, load_mw, np.maximum(load_mw, 0) * math.tan(math.acos(POWER_FACTOR)))
    at, output_mw = zip(*((rows[bus], mw[interval]) for bus, mw in infeeds(problem, grid, schedule)), strict=True)
    pp.create_sgens(net, at, output_mw)
    online_mw: Counter[int] = Counter()
    for unit, online in zip(problem.units, schedule.online[:, interval], strict=True):
        online_mw[rows[unit.bus]] += unit.max_mw * online
    for place, (bus, mw) in enumerate((+online_mw).most_common() or [(0, 1)]):
        pp.create_gen(net, bus, 0.0, SET_POINT_PU, slack=place == 0, slack_weight=mw)
    return net


def _ac_flow(network: Network, net: Any, interval: int) -> AcFlow:
    import pandapower as pp

    try:
        pp.runpp(net, distributed_slack=True, numba=False, init="dc", max_iteration=30)
    except pp.LoadflowNotConverged:
        return AcFlow(interval, False, {}, {}, None)
    ends = net.res_impedance
    mva = np.maximum(np.hypot(ends.p_from_mw, ends.q_from_mvar), np.hypot(ends.p_to_mw, ends.q_to_mvar))
    return AcFlow(
        interval,
        True,
        {bus.name: float(pu) for bus, pu in zip(network.buses, net.res_bus.vm_pu, strict=True)},
        {branch.name: float(100 * each / branch.limit_mw) for branch, each in zip(network.branches, mva, strict=True)},
        float(ends.pl_mw.sum()),
    )
