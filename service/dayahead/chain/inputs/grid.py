"""From a site and an outlook to the network of the problem."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from dayahead.arrays import Floats
from dayahead.chain.inputs.outlook import Outlook
from dayahead.schedule.analysis.islands import islands
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Problem
from dayahead.system.load_flow import refuse_if_singular
from dayahead.system.network import Network
from dayahead.system.site import Site
from dayahead.system.time import Horizon, OperatingDay
from dayahead.wording import shortened


def build_grid(site: Site, outlook: Outlook) -> Grid | None:
    """Raises InputError where an outage leaves a singular network."""
    if (network := site.network) is None:
        return None
    buses, totals = [bus for bus in network.buses if bus.load_series], defaultdict[str, float](float)
    for bus in buses:
        totals[bus.load_series] += bus.load_weight
    load_mw = {bus.name: outlook.mw[bus.load_series] * bus.load_weight / totals[bus.load_series] for bus in buses}
    grid = Grid(network, load_mw, site.settings.limits.line_outages, dict(_ratings(site, network, outlook.horizon)))
    for out in np.unique(grid.rating_mw(network.branches, "limit_mw", outlook.horizon.count).T <= 0, axis=0):
        refuse_if_singular(
            network, frozenset(network.branches[row].name for row in np.flatnonzero(out)), grid.contingencies
        )
    return grid


def _ratings(site: Site, network: Network, horizon: Horizon) -> Iterator[tuple[tuple[str, str], Floats]]:
    """The limits that dated values and outages change. An outage's `available_mw` caps both limits of a branch."""
    cap_mw: dict[str, Floats] = defaultdict(lambda: np.full(horizon.count, np.inf))
    ambiguous = site.ambiguous_names
    for outage in site.outages:
        if outage.unit not in ambiguous and (span := list(outage.intervals(horizon))):
            cap_mw[outage.unit][span] = np.minimum(cap_mw[outage.unit][span], outage.available_mw)
    for branch in network.branches:
        name = branch.name
        if name in cap_mw or site.dated.of(name, "limit_mw") or site.dated.of(name, "emergency_mw"):
            limit_mw = site.dated.values(name, "limit_mw", branch.limit_mw, horizon)
            undated_mw = np.maximum(limit_mw, branch.emergency_mw * (branch.emergency_mw > branch.limit_mw))
            emergency_mw = np.minimum(site.dated.values(name, "emergency_mw", undated_mw, horizon), cap_mw[name])
            yield (name, "limit_mw"), np.minimum(limit_mw, emergency_mw)
            yield (name, "emergency_mw"), emergency_mw
    for link in network.links:
        if link.name in cap_mw or site.dated.of(link.name, "limit_mw"):
            limit_mw = site.dated.values(link.name, "limit_mw", link.limit_mw, horizon)
            yield (link.name, "limit_mw"), np.minimum(limit_mw, cap_mw[link.name])
    for interface in network.interfaces:
        for column in "limit_mw", "reverse_mw":
            if site.dated.of(interface.name, column):
                mw = site.dated.values(interface.name, column, getattr(interface, column), horizon)
                yield (interface.name, column), mw


def island_warnings(problem: Problem, day: OperatingDay, count: int) -> Iterator[str]:
    """For each stretch of the first `count` intervals in which outages cut buses off from the largest island."""
    cut_off = [[island for island in islands(problem, t)[1:] if island.cut_by] for t in range(count)]
    for found, span in groupby(range(count), cut_off.__getitem__):
        if found:
            ts = list(span)
            start, end = (f"{problem.horizon.at(t).astimezone(day.zone):%H:%M}" for t in (ts[0], ts[-1] + 1))
            lines = shortened(sorted({name for island in found for name in island.cut_by}))
            yield (
                f"From {start} to {end}, the outage of {lines} cuts off {shortened([each.name for each in found], 3)}. "
                "Each island balances separately, but reserve is counted for the whole system."
            )
