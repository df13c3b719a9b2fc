"""The cheapest set of moves that balances every bus, with the intact grid within its emergency limits."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csc_array

from dayahead.arrays import Floats
from dayahead.errors import DayaheadError
from dayahead.schedule.shift_factors import incidence
from dayahead.system.network import Network


class Offer(NamedTuple):
    """For each move of one kind: how far it can go, what a MW of it costs, and how far it must go."""

    most_mw: Floats
    price: ArrayLike
    least_mw: ArrayLike = 0.0


class Redispatch:
    """One small linear programme, by bus angles, that is solved again and again with new bounds.

    `effects` gives, for each kind of move, what a MW of each move puts into each bus. Moves of the kind `raise` use
    up spinning reserve: beyond what is spare they need as much of the single move `dip`. Each of the `fuel_limits`
    is a row that `limit_fuel` fills in.
    """

    def __init__(self, network: Network | None, effects: Mapping[str, Floats], fuel_limits: int) -> None:
        self._sizes = {kind: effect.shape[1] for kind, effect in effects.items()}
        moves = np.hstack(list(effects.values()))
        ends = incidence(network) if network else np.zeros((0, 1))
        reactances = np.array([branch.reactance_pu for branch in network.branches] if network else [])
        flows = (ends / reactances.reshape(-1, 1))[:, 1:]
        reserve = self._joined([{"raise": 1.0, "dip": -1.0}.get(kind, 0.0) for kind in effects])
        blocks = [[moves, -ends.T @ flows], [None, flows], [reserve[None, :], None]]
        matrix = block_array([[b if b is None else csc_array(b) for b in row] for row in blocks], format="csr")
        self._moves = np.arange(moves.shape[1], dtype=np.int32)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        rows, columns = matrix.shape
        highs.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf))
        highs.addRows(rows, np.zeros(rows), np.zeros(rows), matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._fuel_rows = range(rows, rows + fuel_limits)
        self._gj_per_mw = np.zeros((fuel_limits, len(self._moves)))
        for _ in self._fuel_rows:
            highs.addRow(-np.inf, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))

    def ask(self, needed_mw: Floats, limit_mw: Floats, spare_mw: float) -> None:
        """Set what each bus lacks before any move, each branch's limit, and the spinning reserve that is spare."""
        lower, upper = np.r_[needed_mw, -limit_mw, -np.inf], np.r_[needed_mw, limit_mw, spare_mw]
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

    def _joined(self, parts: Sequence[ArrayLike]) -> Floats:
        joined, start = np.empty(sum(self._sizes.values())), 0
        for part, size in zip(parts, self._sizes.values(), strict=True):
            joined[start : (start := start + size)] = part
        return joined
