"""The cheapest set of moves that balances every bus, with branches within their emergency limits."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csc_array, hstack

from dayahead.arrays import Floats
from dayahead.errors import DayaheadError
from dayahead.schedule.analysis.network import flows
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.schedule.shift_factors import ShiftFactors, shift_factors


class Offer(NamedTuple):
    """For each move of one kind: how far it can go, what a MW of it costs, and how far it must go."""

    most_mw: Floats
    price: ArrayLike
    least_mw: ArrayLike = 0.0


def flow_range_mw(problem: Problem, schedule: Schedule) -> Floats:
    """The least and the most flow, of the shape (2, branches and interfaces, intervals), as `Redispatch.ask` takes it.

    What the schedule overloads may stay so. An interface's range leaves out the scheduled flow of its links.
    """
    count = problem.horizon.count
    if problem.grid is None:
        return np.zeros((2, 0, count))
    factors, planned = shift_factors(problem.grid, count), flows(problem, schedule)
    limit_mw = np.maximum(factors.emergency_mw, np.abs(planned.branch_mw))
    on_links_mw = factors.interface_links @ schedule.link_mw.reshape(-1, count)
    least_mw = np.minimum(-factors.reverse_mw, planned.interface_mw) - on_links_mw
    most_mw = np.maximum(factors.forward_mw, planned.interface_mw) - on_links_mw
    return np.array([np.vstack([-limit_mw, least_mw]), np.vstack([limit_mw, most_mw])])


class Redispatch:
    """One small linear programme, by bus angles, that is solved again and again with new bounds.

    `effects` gives, for each kind of move, what a MW of each move puts into each bus. Moves of the kind `raise` use
    up spinning reserve: beyond what is spare they need as much of the single move `dip`. Each of the `fuel_limits`
    is a row that `limit_fuel` fills in. The moves `send` and `return` change the links' flows. The grid is as it is in
    interval `t`, and so in every other with the same topology.
    """

    def __init__(
        self, factors: ShiftFactors | None, t: int, effects: Mapping[str, csc_array], fuel_limits: int
    ) -> None:
        self._sizes = {kind: effect.shape[1] for kind, effect in effects.items()}
        moves = hstack(list(effects.values()))
        reserve = csc_array(self._joined([{"raise": 1.0, "dip": -1.0}.get(kind, 0.0) for kind in effects])[None, :])
        blocks: list[list[Any]] = [[moves], [reserve]]
        if factors:
            by_angle, links = factors.topology[t].flow_per_angle, factors.interface_links
            on_links = [
                {"send": links, "return": -links}.get(kind, csc_array((links.shape[0], size)))
                for kind, size in self._sizes.items()
            ]
            blocks = [
                [moves, -factors.topology[t].incidence.T @ by_angle],
                [None, by_angle],
                [hstack(on_links), factors.interface_branches @ by_angle],
                [reserve, None],
            ]
        matrix = block_array(blocks, format="csr")
        self._moves = np.arange(moves.shape[1], dtype=np.int32)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("threads", 1)
        highs.silent()
        highs.setOptionValue("presolve", "off")
        rows, columns = matrix.shape
        highs.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf))
        highs.addRows(rows, np.zeros(rows), np.zeros(rows), matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._fuel_rows = range(rows, rows + fuel_limits)
        self._gj_per_mw = np.zeros((fuel_limits, len(self._moves)))
        for _ in self._fuel_rows:
            highs.addRow(-np.inf, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))

    def ask(self, needed_mw: Floats, least_mw: Floats, most_mw: Floats, spare_mw: float) -> None:
        """Set what each bus lacks before any move, the range of each branch and interface, and the spare reserve."""
        lower, upper = np.r_[needed_mw, least_mw, -np.inf], np.r_[needed_mw, most_mw, spare_mw]
        self._highs.changeRowsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)

    def limit_fuel(self, gj_per_mw: Mapping[str, Floats], left_gj: Floats) -> None:
        """Set, for each fuel limit, what a MW of each move of some kinds burns, and what they may burn together."""
        for limit, row in enumerate(self._fuel_rows):
            rates = self._joined([gj_per_mw[kind][limit] if kind in gj_per_mw else 0.0 for kind in self._sizes])
            for column in np.flatnonzero(rates != self._gj_per_mw[limit]).tolist():
                self._highs.changeCoeff(row, column, rates[column])
            self._gj_per_mw[limit] = rates
            self._highs.changeRowBounds(row, -np.inf, left_gj[limit])

    def moves(self, offers: Mapping[str, Offer]) -> dict[str, Floats]:
        most_mw, price, least_mw = map(self._joined, zip(*(offers[kind] for kind in self._sizes), strict=True))
        highs, columns = self._highs, self._moves
        highs.changeColsBounds(len(columns), columns, least_mw, np.maximum(most_mw, least_mw))
        highs.changeColsCost(len(columns), columns, price)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise DayaheadError(f"the stress test failed: {highs.modelStatusToString(highs.getModelStatus())}")
        mw = np.array(highs.getSolution().col_value[: len(columns)])
        return dict(zip(self._sizes, np.split(mw, np.cumsum(list(self._sizes.values()))), strict=False))

    def flows_mw(self, buses: int, branches: int) -> Floats:
        """Each branch's flow after the last moves."""
        return np.array(self._highs.getSolution().row_value[buses : buses + branches])

    def _joined(self, parts: Sequence[ArrayLike]) -> Floats:
        joined, start = np.empty(sum(self._sizes.values())), 0
        for part, size in zip(parts, self._sizes.values(), strict=True):
            joined[start : (start := start + size)] = part
        return joined
