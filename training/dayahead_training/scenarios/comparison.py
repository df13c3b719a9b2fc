"""How alike scenarios and history are."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy import fft

from dayahead.arrays import Floats
from dayahead.system.time import DAY, HOUR
from dayahead_training.scenarios.generator import WEEK, fit_generator
from dayahead_training.scenarios.network import Singles

PERIODS = {"3 months": 91 * DAY, "1 month": 30 * DAY, "1 week": WEEK, "1 day": DAY, "1 hour": HOUR}
MOST_COMPARED = 50
"""The comparison looks at this many scenarios, the first ones."""
MEAN, SPREAD, HIGH, LAG_ONE = "Mean", "Standard deviation", "95th percentile", "Lag-one autocorrelation"
_TOLERANCES = {MEAN: 0.02, SPREAD: 0.05, HIGH: 0.05, LAG_ONE: 0.02}
_MONTHLY_TOLERANCE = 0.05


@dataclass(frozen=True)
class Statistic:
    name: str
    history: float
    scenarios: Floats
    tolerance: float | None

    @property
    def errors(self) -> Floats:
        """Of each scenario: a share of history's value, but for a correlation the plain difference."""
        return (self.scenarios - self.history) / (1 if self.name == LAG_ONE else max(self.history, 0.01))

    @property
    def missed(self) -> bool:
        return self.tolerance is not None and bool(abs(self.errors.mean()) > self.tolerance)

    def shown(self, error: float) -> str:
        return f"{error:+.4f}" if self.name == LAG_ONE else f"{error:+.1%}"


@dataclass(frozen=True)
class Comparison:
    history_ms: pd.Series
    scenarios_ms: Singles

    def statistics(self) -> list[Statistic]:
        own = pd.DataFrame([_statistics(scenario.astype(float)) for scenario in self.scenarios_ms])
        history = _statistics(self.history_ms.to_numpy())
        return [Statistic(name, value, own[name].to_numpy(), _TOLERANCES.get(name)) for name, value in history.items()]

    def months(self) -> list[Statistic]:
        """The mean of each month of which at least a week was measured."""
        month = pd.DatetimeIndex(self.history_ms.index).tz_localize(None).to_period("M")
        counts, means = (self.history_ms.groupby(month).agg(how) for how in ("count", "mean"))
        return [
            Statistic(
                each.strftime("%b %y"),
                means[each],
                self.scenarios_ms[:, month == each].mean(axis=1),
                _MONTHLY_TOLERANCE,
            )
            for each in counts.index[counts * self._step >= WEEK]
        ]

    def worst_month(self) -> list[Statistic]:
        return sorted(self.months(), key=lambda month: abs(month.errors.mean()))[-1:]

    def rmse_ms(self) -> float:
        return float(np.sqrt(np.nanmean((self.scenarios_ms - self.history_ms.to_numpy()) ** 2)))

    def spectrum_db(self) -> dict[str, tuple[float, float]]:
        """The mean power density, in dB of (m/s)²/Hz, of history and of the scenarios in each band of periods."""
        history = self._density(self.history_ms.interpolate(limit_direction="both").to_numpy())
        scenarios = np.mean([self._density(scenario) for scenario in self.scenarios_ms], axis=0)
        periods_s = 1 / fft.rfftfreq(len(self.history_ms), self._step.total_seconds())[1:]
        edges = {f"≥ {name}": period for name, period in PERIODS.items()} | {"≥ 30 min": HOUR / 2, "shorter": 0 * HOUR}
        bands, longest_s = {}, np.inf
        for name, shortest in edges.items():
            inside = (periods_s >= shortest.total_seconds()) & (periods_s < longest_s)
            if inside.any():
                bands[name] = _decibels(history[inside].mean()), _decibels(scenarios[inside].mean())
            longest_s = shortest.total_seconds()
        return bands

    def sweep(self, seed: int, *, drift: bool) -> Iterator[tuple[str, "Comparison"]]:
        """A few scenarios at each cut-off that the series' length and step allow."""
        for name, period in PERIODS.items():
            if 4 * self._step <= period <= len(self.history_ms) * self._step:
                generator = fit_generator(self.history_ms, period, drift=drift)
                yield name, Comparison(self.history_ms, generator.draw(range(8), seed))

    @property
    def _step(self) -> timedelta:
        return self.history_ms.index[1] - self.history_ms.index[0]

    def _density(self, speeds_ms: np.ndarray) -> Floats:
        return 2 * self._step.total_seconds() / len(speeds_ms) * np.abs(fft.rfft(speeds_ms)[1:]) ** 2


def _decibels(density: float) -> float:
    return float(10 * np.log10(max(density, 1e-12)))


def _statistics(speeds_ms: Floats) -> dict[str, float]:
    least, low, median, high, most = np.nanquantile(speeds_ms, [0, 0.05, 0.5, 0.95, 1])
    return {
        MEAN: float(np.nanmean(speeds_ms)),
        SPREAD: float(np.nanstd(speeds_ms)),
        "Minimum": least,
        "5th percentile": low,
        "Median": median,
        HIGH: high,
        "Maximum": most,
        LAG_ONE: pd.Series(speeds_ms).autocorr(),
    }
