"""Branching rules for the backtracking dive.

Branching on one unit only moves the fraction to a similar unit, so the rules first branch on how many units of a kind
are online or have started. Each rule does badly on a few problems, but seldom on the same ones.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dayahead.arrays import Floats, Ints
from dayahead.schedule.milp.diving import fraction
from dayahead.schedule.milp.matrix import Matrix
from dayahead.schedule.milp.model import Model

SIZE_RATIO = 1.25
"""Units are of a kind if their sizes are about this close and their minimum up times equal."""


class Choice(NamedTuple):
    """Columns whose sum is fractional; -1 stands for none."""

    columns: Ints
    single_unit: bool = False


Rule = Callable[[Matrix, Floats, list[Ints]], Iterator[Choice | None]]


def kinds_of(model: Model) -> list[Ints]:
    """The groups of each kind, the largest units first."""
    kinds = defaultdict(list)
    for group in model.groups:
        size = round(math.log(max(group.unit.max_mw, 1.0), SIZE_RATIO))
        kinds[size, group.limits.min_up_steps].append(group.index)
    return [np.array(kinds[kind]) for kind in sorted(kinds, reverse=True)]


def counts_then_units(matrix: Matrix, x: Floats, kinds: list[Ints]) -> Iterator[Choice | None]:
    yield from (_online(matrix.online[kind], x) for kind in kinds if len(kind) > 1)
    yield _unit(matrix.online, x)


def kind_by_kind(matrix: Matrix, x: Floats, kinds: list[Ints]) -> Iterator[Choice | None]:
    for kind in kinds:
        if len(kind) > 1:
            yield _started_so_far(matrix.starts[kind], x)
            yield _online(matrix.online[kind], x)
        yield _unit(matrix.online[kind], x)


RULES: tuple[Rule, ...] = counts_then_units, kind_by_kind


def _started_so_far(columns: Ints, x: Floats) -> Choice | None:
    t = _highest_fractional(_at(columns, x).sum(axis=0).cumsum())
    return None if t is None else Choice(columns[:, : t + 1])


def _online(columns: Ints, x: Floats) -> Choice | None:
    t = _highest_fractional(_at(columns, x).sum(axis=0))
    return None if t is None else Choice(columns[:, t])


def _unit(columns: Ints, x: Floats) -> Choice | None:
    parts = fraction(_at(columns, x))
    return Choice(columns.ravel()[[parts.argmax()]], single_unit=True) if parts.any() else None


def _at(columns: Ints, x: Floats) -> Floats:
    return np.where(columns >= 0, x[columns], 0.0)


def _highest_fractional(values: Floats) -> int | None:
    fractional = fraction(values) > 0
    return int(np.where(fractional, values.round(6), -1).argmax()) if fractional.any() else None
