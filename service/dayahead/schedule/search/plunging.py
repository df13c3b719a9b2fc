"""A more careful dive, for when rounding up costs too much: it tries both ways, and goes back on its choices."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from dayahead.schedule.problem import Floats
from dayahead.schedule.search.diving import no_worse, round_in_place
from dayahead.schedule.search.highs import ANY_TALLY, Branched, Tallies
from dayahead.schedule.search.matrix import Ints, Matrix
from dayahead.schedule.search.tallies import RULES, Choice, Rule

MOST_SOLVES = 120
JUMP = 5e-4
"""A branch that adds more than this share of the cost has its sibling looked at too."""


class Node(NamedTuple):
    value: float
    """Of its relaxation, or an estimate if `x` is None."""
    tallies: Tallies
    x: Floats | None


def plunges(
    matrix: Matrix, basis: Any, root: Floats, kinds: list[Ints], target: float, cancelled: Callable[[], bool]
) -> Iterator[Floats]:
    """Whole commitments, by one branching rule after another, until one costs no more than `target`."""
    for rule in RULES:
        for leaf in _Plunge(Branched(matrix, basis), root, kinds, rule).leaves(target, cancelled):
            yield leaf
            if matrix.value(leaf) <= target:
                return


class _Plunge:
    def __init__(self, relaxation: Branched, root: Floats, kinds: list[Ints], rule: Rule) -> None:
        self.relaxation, self.root, self.kinds, self.rule = relaxation, root, kinds, rule
        self._open: list[tuple[float, int, Tallies]] = []
        self._solves, self._order = 0, itertools.count()

    def leaves(self, target: float, cancelled: Callable[[], bool]) -> Iterator[Floats]:
        """Ever cheaper whole commitments. After the first, only nodes that could reach `target` are followed."""
        node: Node | None = Node(self.relaxation.matrix.value(self.root), {}, self.root)
        ceiling = math.inf
        while node and self._solves < MOST_SOLVES and not cancelled():
            if node.x is None or node.value >= ceiling:
                node = self._reopen(target)
            elif choice := self._choose(node.x):
                node = self._branch(node, *choice)
            else:
                yield round_in_place(self.relaxation.matrix, node.x)[0]
                ceiling = min(node.value, target)
                node = self._reopen(target)

    def _choose(self, x: Floats) -> Choice | None:
        matrix = self.relaxation.matrix
        if choice := next(filter(None, self.rule(matrix, x, self.kinds)), None):
            return choice
        stuck = round_in_place(matrix, x)[1]
        return None if stuck is None else Choice(np.array([stuck]))

    def _branch(self, node: Node, columns: Ints, single: bool) -> Node:
        """Follow the nearer whole number, or for a single unit the higher, unless the other way is cheaper."""
        assert node.x is not None
        tally = tuple(columns[columns >= 0].tolist())
        value, (least, most) = node.x[list(tally)].sum(), node.tallies.get(tally, ANY_TALLY)
        up, down = node.tallies | {tally: (math.ceil(value), most)}, node.tallies | {tally: (least, math.floor(value))}
        near, far = (up, down) if single or value % 1 >= 0.5 else (down, up)
        first, second = self._solve(near), Node(node.value + JUMP / 5 * abs(node.value), far, None)
        if (added := first.value - node.value) > JUMP * abs(node.value):
            second = Node(node.value + added * (0.3 if single else 1.0), far, None)
            if self.relaxation.could_cost_less(far, second.value):
                first, second = sorted([first, self._solve(far)], key=lambda each: each.value)
        heapq.heappush(self._open, (second.value, next(self._order), second.tallies))
        return first

    def _reopen(self, target: float) -> Node | None:
        return self._solve(heapq.heappop(self._open)[2]) if self._open and self._open[0][0] < target else None

    def _solve(self, tallies: Tallies) -> Node:
        self._solves += 1
        matrix = self.relaxation.matrix
        x = self.relaxation.solve_with(tallies)
        if x is None or not no_worse(matrix, x, self.root):
            return Node(math.inf, tallies, None)
        return Node(matrix.value(x), tallies, x)
