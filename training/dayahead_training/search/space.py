"""What is searched. The methods move in the cube [-1, 1]^d; a `Space` maps it to the user's values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dayahead.arrays import Floats


@dataclass(frozen=True)
class Dimension:
    """One variable, with both bounds included."""

    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.low) and math.isfinite(self.high) and self.low <= self.high):
            raise ValueError(f"{self.name}: the bounds must be finite, with low <= high")
        if self.log and self.low <= 0:
            raise ValueError(f"{self.name}: a log dimension must be above zero")
        if self.integer and (self.low % 1 or self.high % 1):
            raise ValueError(f"{self.name}: an integer dimension needs whole bounds")

    def decode(self, position: Floats) -> Floats:
        low, high = self._ends()
        value = low + (position + 1) / 2 * (high - low)
        value = np.exp(value) if self.log else value
        return np.clip(np.round(value) if self.integer else value, self.low, self.high)

    def encode(self, value: float) -> float:
        if not self.low <= value <= self.high:
            raise ValueError(f"{self.name}: {value} is outside {self.low} to {self.high}")
        low, high = self._ends()
        return 2 * ((math.log(value) if self.log else value) - low) / (high - low) - 1 if high > low else 0.0

    def _ends(self) -> tuple[float, float]:
        """Integers reach half a step past each bound, so that the bounds are as likely as their neighbours."""
        margin = 0.5 if self.integer else 0.0
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)


class Space:
    def __init__(self, *dimensions: Dimension) -> None:
        if not dimensions or len({each.name for each in dimensions}) < len(dimensions):
            raise ValueError("a space needs at least one dimension, each with its own name")
        self.dimensions = dimensions

    def __len__(self) -> int:
        return len(self.dimensions)

    def decode(self, positions: Floats) -> Floats:
        """Rows of the cube as rows of values."""
        return np.column_stack([each.decode(positions[:, i]) for i, each in enumerate(self.dimensions)])

    def encode(self, values: Mapping[str, float]) -> Floats:
        return np.array([each.encode(values[each.name]) for each in self.dimensions])

    def named(self, point: Floats) -> dict[str, float]:
        """One row of values by name, with an `int` for each integer dimension."""
        pairs = zip(self.dimensions, point, strict=True)
        return {each.name: int(value) if each.integer else float(value) for each, value in pairs}
