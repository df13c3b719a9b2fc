"""The inflow of a hydro plant, as a series to forecast."""

import math
from dataclasses import dataclass

from dayahead.system.targets import Target


@dataclass(frozen=True)
class Inflow(Target):
    """It is forecast as the kind `other` is, but it is never negative and is no part of the net load."""

    @property
    def range_mw(self) -> tuple[float, float]:
        return 0.0, math.inf
