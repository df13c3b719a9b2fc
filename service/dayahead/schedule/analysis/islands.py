"""The islands of a split grid, in words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dayahead.amounts import amount
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import shift_factors
from dayahead.wording import shortened

NOTHING_MW = 1e-3


@dataclass(frozen=True)
class Island:
    """Buses that no branch in service joins to the rest."""

    rows: tuple[int, ...]
    name: str
    cut_by: tuple[str, ...]
    """The branches to the rest, which are all out."""


def islands(problem: Problem, t: int) -> list[Island]:
    """The largest first. Empty where the grid is whole."""
    if (grid := problem.grid) is None:
        return []
    network, topology = grid.network, shift_factors(grid, problem.horizon.count).topology[t]
    found = []
    for number in range(topology.island_count) if topology.island_count > 1 else ():
        inside = topology.island == number
        rows, cut = np.flatnonzero(inside).tolist(), inside[topology.from_bus] != inside[topology.to_bus]
        name = f"the island of {shortened([network.buses[row].name for row in rows], 3)}"
        found.append(Island(tuple(rows), name, tuple(network.branches[row].name for row in np.flatnonzero(cut))))
    return sorted(found, key=lambda island: -len(island.rows))


def unbalanced_islands(problem: Problem, schedule: Schedule, t: int) -> Iterator[str]:
    """Each island that sheds load or has a surplus, with what keeps it from the rest."""
    if (grid := problem.grid) is None:
        return
    network, limit_mw = grid.network, shift_factors(grid, problem.horizon.count).link_limit_mw[:, t]
    for island in islands(problem, t):
        if abs(lacking_mw := schedule.bus_imbalance_mw[list(island.rows), t].sum()) <= NOTHING_MW:
            continue
        buses = {network.buses[row].name for row in island.rows}
        barriers = [f"{shortened(list(island.cut_by), 3)} out"] if island.cut_by else []
        for link, flow_mw, most_mw in zip(network.links, schedule.link_mw, limit_mw, strict=True):
            if (link.from_bus in buses) != (link.to_bus in buses) and abs(flow_mw[t]) > most_mw - NOTHING_MW:
                barriers.append(f"link {link.name} " + (f"at its limit of {amount(most_mw)} MW" if most_mw else "out"))
        state = f"lacks {amount(lacking_mw)} MW" if lacking_mw > 0 else f"has {amount(-lacking_mw)} MW too much"
        yield f"{island.name} {state}" + (f", with {' and '.join(barriers)}" if barriers else "")
