"""Forecast scores. Errors are forecast minus actual; intervals that lack either are left out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dayahead.arrays import Floats


@dataclass(frozen=True)
class Scores:
    """MAE, RMSE and MBE are in the series' unit. A score that the data leaves undefined is NaN."""

    count: int
    mape_pct: float
    """Over the intervals whose actual value is not zero, as is `meape_pct`."""
    meape_pct: float
    mae: float
    rmse: float
    nrmse_pct: float
    """RMSE over the capacity, or without one over the mean magnitude of the actual values."""
    mbe: float
    r: float
    r2: float
    """One less the squared error over the actual variance. Unlike the square of `r`, it counts bias."""


def point_scores(actual: ArrayLike, forecast: ArrayLike, capacity: float | None = None) -> Scores:
    actual, forecast = _paired(actual, forecast)
    if not len(actual):
        return Scores(0, *[np.nan] * 8)
    error = forecast - actual
    relative = 100 * np.abs(error[actual != 0] / actual[actual != 0])
    rmse = float(np.sqrt(np.mean(error**2)))
    varies = np.ptp(actual) > 0
    scale = capacity or np.abs(actual).mean()
    return Scores(
        count=len(actual),
        mape_pct=_mean(relative),
        meape_pct=float(np.median(relative)) if len(relative) else np.nan,
        mae=_mean(np.abs(error)),
        rmse=rmse,
        nrmse_pct=float(100 * rmse / scale) if scale else np.nan,
        mbe=_mean(error),
        r=float(np.corrcoef(actual, forecast)[0, 1]) if varies and np.ptp(forecast) > 0 else np.nan,
        r2=float(1 - rmse**2 / actual.var()) if varies else np.nan,
    )


def pinball(actual: ArrayLike, quantiles: ArrayLike, levels: ArrayLike) -> float:
    """The mean pinball loss, in the series' unit. `quantiles` has a row an interval and a column a level."""
    actual, quantiles = _paired(actual, quantiles)
    excess, levels = actual[:, None] - quantiles, np.asarray(levels, dtype=float)
    return _mean(np.maximum(levels * excess, (levels - 1) * excess))


def coverage(actual: ArrayLike, low: ArrayLike, high: ArrayLike) -> float:
    """The share of outcomes inside a band, its edges included."""
    actual, band = _paired(actual, np.column_stack([np.asarray(low), np.asarray(high)]))
    return _mean((band[:, 0] <= actual) & (actual <= band[:, 1]))


def _paired(actual: ArrayLike, forecast: ArrayLike) -> tuple[Floats, Floats]:
    actual, forecast = np.asarray(actual, dtype=float), np.asarray(forecast, dtype=float)
    if len(actual) != len(forecast):
        raise ValueError(f"{len(actual)} actual values cannot score {len(forecast)} forecasts")
    known = np.isfinite(actual) & np.isfinite(forecast).all(axis=tuple(range(1, forecast.ndim)))
    return actual[known], forecast[known]


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan
