"""The Taylor diagram (Taylor 2001).

A forecast's radius is its standard deviation over the actual one, and the cosine of its angle is their correlation.
Its distance from the actual values, at (1, 0), is then its RMSE without the bias, in the same measure.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from dayahead.charts.axes import Scale
from dayahead_training.forecasting.report import PAGES

SIDE = 300
_CORRELATIONS = (-0.99, -0.9, -0.7, -0.4, 0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.9995)
_LABEL_GAP = 22


@dataclass(frozen=True)
class Mark:
    name: str
    spread: float
    correlation: float

    @property
    def x(self) -> float:
        return self.spread * self.correlation

    @property
    def y(self) -> float:
        return self.spread * math.sqrt(max(0, 1 - self.correlation**2))

    @property
    def error(self) -> float:
        return math.hypot(self.x - 1, self.y)


@dataclass(frozen=True)
class View:
    """A square of the plane that stands on the axis, drawn `SIDE` pixels wide."""

    title: str
    left: float
    width: float

    def length(self, distance: float) -> float:
        return round(SIDE * distance / self.width, 1)

    def at(self, x: float, y: float) -> tuple[float, float]:
        return self.length(x - self.left), round(SIDE - self.length(y), 1)

    @property
    def scale(self) -> Scale:
        return Scale.covering(self.left, self.left + self.width)

    @property
    def spreads(self) -> list[float]:
        return [tick for tick in self.scale.ticks if self.left <= tick <= self.left + self.width]

    @property
    def errors(self) -> list[float]:
        return [n * self.scale.step for n in range(1, 5) if n * self.scale.step < self.width]

    def rays(self) -> Iterator[tuple[float, float, float]]:
        """Each line of equal correlation that crosses the view with room for its label, and where it leaves."""
        last = (math.inf, math.inf)
        for correlation in _CORRELATIONS:
            edge = self.left + self.width if correlation > 0 else self.left
            sine = math.sqrt(1 - correlation**2)
            reach = min(self.width / sine, edge / correlation if correlation else math.inf)
            end = self.at(reach * correlation, reach * sine)
            if reach > 0 and end[0] >= 0 and end[1] < SIDE - 8 and math.dist(end, last) > _LABEL_GAP:
                last = end
                yield correlation, *end


def marks(actual: pd.Series, forecasts: Mapping[str, pd.Series]) -> list[Mark]:
    """A constant forecast has no correlation, and so no mark."""
    found = []
    for name, forecast in forecasts.items():
        known = actual.notna() & forecast.notna()
        truth, guess = actual[known].to_numpy(), forecast[known].to_numpy()
        if len(truth) > 1 and np.ptp(truth) > 0 and np.ptp(guess) > 0:
            found.append(Mark(name, float(guess.std() / truth.std()), float(np.corrcoef(truth, guess)[0, 1])))
    return found


def taylor_diagram(found: list[Mark]) -> Markup:
    """The whole diagram and, since good forecasts crowd around the actual values, a closer view of them."""
    left = 1.1 * min([0, *(mark.x for mark in found)])
    views = [View("All", left, 1.15 * max([1, *(mark.spread for mark in found)]) - left)]
    near = [mark for mark in found if mark.error <= 3 * min(other.error for other in found)]
    low, high = min([1, *(mark.x for mark in near)]), max([1, *(mark.x for mark in near)])
    width = 1.25 * max([high - low, 0.02, *(mark.y for mark in near)])
    if near and width < 0.7 * views[0].width:
        views.append(View("Closer", (low + high - width) / 2, width))
    return Markup(PAGES.render("taylor.html", marks=found, views=views, side=SIDE))
