"""What the verifier reports."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dayahead.arrays import Floats

TOLERANCE = 1e-3
"""In the rule's own unit: a kilowatt, for most."""


@dataclass(frozen=True)
class Violation:
    rule: str
    asset: str
    """Empty for a rule of the whole system."""
    interval: int | None
    """From 0. None for a rule of the whole horizon."""
    amount: float

    def __str__(self) -> str:
        who = f" of {self.asset}" if self.asset else ""
        when = "" if self.interval is None else f" in interval {self.interval}"
        return f"{self.rule}{who}{when}: out by {self.amount:.6g}"


def above_zero(rule: str, assets: Sequence[Any], excess: ArrayLike) -> Iterator[Violation]:
    """A violation for each positive cell of a table that has a row for each asset."""
    table = np.asarray(excess, dtype=float)
    for row, interval in np.argwhere(table > TOLERANCE):
        yield Violation(rule, assets[row].name, int(interval), float(table[row, interval]))


def system_above_zero(rule: str, excess: Floats) -> Iterator[Violation]:
    for interval in np.flatnonzero(excess > TOLERANCE):
        yield Violation(rule, "", int(interval), float(excess[interval]))


def column(assets: Iterable[Any], attribute: str) -> Floats:
    """One attribute of each asset, shaped to broadcast over the intervals."""
    return np.array([getattr(asset, attribute) for asset in assets], dtype=float).reshape(-1, 1)


def table(rows: ArrayLike, count: int) -> Floats:
    """A table of `count` columns, even if it has no rows."""
    return np.asarray(rows, dtype=float).reshape(-1, count)


def preceding(first: Floats, values: Floats) -> Floats:
    """For each interval, the value of the one before."""
    return np.hstack([first, values[:, :-1]])
