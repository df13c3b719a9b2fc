"""Branch-and-bound over the whole problem: the last step, and the only one that can always close the gap."""

import math

from dayahead.arrays import Floats
from dayahead.errors import DayaheadError
from dayahead.schedule.milp.highs import Limit, Tree
from dayahead.schedule.milp.matrix import EPSILON
from dayahead.schedule.milp.state import Search


def branch_and_bound(search: Search, nodes: int) -> None:
    """Search until the gap closes, starting again whenever a solution breaks a row that was left out."""
    while not search.done and _search_once(search, nodes):
        pass


def _search_once(search: Search, nodes: int) -> bool:
    matrix = search.matrix

    def found(x: Floats) -> None:
        if matrix.value(x) < search.cost - EPSILON:
            search.matrix = search.matrix.with_rows(search.matrix.broken_by(x))
            search.offer_commitment(x)

    def proved(bound: float) -> bool:
        if bound < math.inf:  # only the final status says that there is no solution
            search.prove(bound)
        return search.done

    x, bound = Tree(matrix).search(Limit(search.gap * (1 - 2e-4), nodes=nodes), search.best, found, proved)
    if x is not None:
        found(x)
    search.prove(bound)
    if search.matrix is matrix and search.best is None and not search.done:
        raise DayaheadError("HiGHS ended without a schedule or a proof that there is none")
    return search.matrix is not matrix
