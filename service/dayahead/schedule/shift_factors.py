"""Power transfer and line outage distribution factors (PTDF and LODF) of the DC power flow.

With `A` the incidence matrix (branches, buses), `X` the diagonal matrix of reactances and the first bus as the slack:

    PTDF = inv(X) @ A @ inv(A.T @ inv(X) @ A)                     (branches, buses)
    LODF[l, k] = T[l, k] / (1 - T[k, k]),  T = PTDF @ A.T         (branches, branches)

After the loss of branch `k`, branch `l` carries `flow[l] + LODF[l, k] * flow[k]` (Guo et al. 2009). An outage that
would split the grid is not among the N-1 contingencies.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.grid import Grid
from dayahead.system.network import Network

INTACT = -1


class Loading(NamedTuple):
    """One branch in one interval, in the state of the grid that leaves it the least margin."""

    interval: int
    branch: int
    lost: int
    """The branch that is out, or `INTACT`."""
    flow_mw: float
    limit_mw: float


def bus_rows(network: Network) -> dict[str, int]:
    return {bus.name: row for row, bus in enumerate(network.buses)}


def bus_load_mw(grid: Grid, count: int) -> Floats:
    return np.array([grid.load_mw.get(bus.name, np.zeros(count)) for bus in grid.network.buses], dtype=float)


def incidence(network: Network) -> Floats:
    """A row for each branch: 1 at the bus that it leaves, -1 at the bus that it reaches."""
    rows, matrix = bus_rows(network), np.zeros((len(network.branches), len(network.buses)))
    for row, branch in zip(matrix, network.branches, strict=True):
        row[rows[branch.from_bus]], row[rows[branch.to_bus]] = 1, -1
    return matrix


class ShiftFactors:
    def __init__(self, grid: Grid) -> None:
        branches, ends = grid.network.branches, incidence(grid.network)
        self.limit_mw = np.array([branch.limit_mw for branch in branches])
        self.emergency_mw = np.array([branch.emergency_mw for branch in branches])
        weighted = ends / np.array([branch.reactance_pu for branch in branches]).reshape(-1, 1)
        self.ptdf = np.zeros_like(ends)
        """The flow on each branch for a MW put into each bus and taken from the first."""
        self.ptdf[:, 1:] = np.linalg.solve(ends[:, 1:].T @ weighted[:, 1:], weighted[:, 1:].T).T
        transfer = self.ptdf @ ends.T
        bypassing = 1 - np.diag(transfer)  # zero for a branch whose loss splits the grid
        self._outages = np.flatnonzero((bypassing > 1e-9) & grid.contingencies)
        self._lodf = transfer / np.maximum(bypassing, 1e-9)
        np.fill_diagonal(self._lodf, -1)

    def of(self, branch: int, lost: int) -> Floats:
        """A branch's row of the PTDF, of shape (buses,), with the grid `INTACT` or after the loss of branch `lost`."""
        return self.ptdf[branch] + (0 if lost == INTACT else self._lodf[branch, lost] * self.ptdf[lost])

    def loadings(self, flow_mw: Floats, share: float) -> Iterator[Loading]:
        """N-1 screening: the branches loaded beyond `share` of a limit, given intact flows (branches, intervals)."""
        states, size_mw = np.array([INTACT, *self._outages]), np.abs(flow_mw)
        lodf = np.where(states == INTACT, 0, self._lodf[:, states]) if len(flow_mw) else np.zeros((0, 1))
        most_moved_mw = np.abs(lodf[:, 1:] * size_mw[self._outages].max(axis=1)).max(axis=1, initial=0)
        safe_mw = np.minimum(share * self.limit_mw, share * self.emergency_mw - most_moved_mw)
        for interval, intact_mw in enumerate(flow_mw.T):
            if not len(branches := np.flatnonzero(size_mw[:, interval] > safe_mw)):
                continue
            after_mw = intact_mw[branches, None] + lodf[branches] * intact_mw[states]
            limits_mw = np.where(states == INTACT, self.limit_mw[branches, None], self.emergency_mw[branches, None])
            excess_mw = np.abs(after_mw) - limits_mw
            excess_mw[:, 0] += 1e-7  # an outage that changes nothing is not the one to name
            worst = np.arange(len(branches)), excess_mw.argmax(axis=1)
            found = branches, states[worst[1]], after_mw[worst], limits_mw[worst]
            loaded = np.abs(after_mw[worst]) > share * limits_mw[worst]
            yield from (Loading(interval, *each) for each in zip(*(a[loaded].tolist() for a in found), strict=True))
