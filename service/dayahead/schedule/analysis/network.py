"""A schedule's flows, and the limits that they reach."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Problem
from dayahead.schedule.resources import resources_of
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import bus_load_mw, shift_factors
from dayahead.schedule.topology import INTACT, bus_rows

AT_LIMIT = 1 - 1e-5


@dataclass(frozen=True)
class Binding:
    """A branch or interface at or over a limit. With `after_loss_of`, the flow and limit are those after that loss."""

    interval: int
    branch: str
    after_loss_of: str | None
    flow_mw: float
    limit_mw: float
    is_interface: bool = False


@dataclass(frozen=True, eq=False)
class Flows:
    branch_mw: Floats
    """By branch and interval, before any contingency."""
    interface_mw: Floats
    binding: tuple[Binding, ...]


def flows(problem: Problem, schedule: Schedule) -> Flows:
    count = problem.horizon.count
    if (grid := problem.grid) is None:
        return Flows(np.zeros((0, count)), np.zeros((0, count)), ())
    factors, names = shift_factors(grid, count), [branch.name for branch in grid.network.branches]
    rows, injection_mw = bus_rows(grid.network), -served_mw(problem, grid, schedule)
    for bus, mw in infeeds(problem, grid, schedule):
        injection_mw[rows[bus]] += mw
    branch_mw = factors.flows_mw(injection_mw)
    interface_mw = factors.interface_mw(branch_mw, schedule.link_mw)
    binding = [
        Binding(interval, names[branch], None if lost == INTACT else names[lost], flow_mw, limit_mw)
        for interval, branch, lost, flow_mw, limit_mw in factors.loadings(branch_mw, AT_LIMIT)
    ]
    binding += (
        Binding(interval, grid.network.interfaces[row].name, None, flow_mw, limit_mw, is_interface=True)
        for interval, row, _, flow_mw, limit_mw in factors.interface_loadings(interface_mw, AT_LIMIT)
    )
    return Flows(branch_mw, interface_mw, tuple(sorted(binding, key=lambda each: each.interval)))


def served_mw(problem: Problem, grid: Grid, schedule: Schedule) -> Floats:
    """The load at each bus, less what is interrupted or unserved there."""
    rows, load_mw = bus_rows(grid.network), bus_load_mw(grid, problem.horizon.count) - schedule.bus_imbalance_mw
    for resource in resources_of(problem, schedule):
        if resource.is_demand:
            load_mw[rows[resource.bus]] -= resource.power_mw
    return load_mw


def infeeds(problem: Problem, grid: Grid, schedule: Schedule) -> Iterator[tuple[str, Floats]]:
    """The bus and the output of each resource that is not a load, and of each end of a link."""
    yield from ((each.bus, each.power_mw) for each in resources_of(problem, schedule) if not each.is_demand)
    for link, mw in zip(grid.network.links, schedule.link_mw, strict=True):
        yield from ((link.from_bus, -mw), (link.to_bus, mw))
