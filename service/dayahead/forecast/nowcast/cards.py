"""CARDS, the coupled autoregressive and dynamical system, which forecasts one step ahead.

A Fourier series is removed, and the residual `x` is forecast by the discretised Lucheroni system while it rises and by
AR(p), `x[t] = c + sum(a[k] * x[t - k])`, while it falls. A correction for the lag is then added.

The publication does not give the formula of its "fixed component". The correction here, a least-squares fit on the
latest changes and the latest error, is ours.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.arrays import Floats, Mask

MOST_LAGS = 8
SIGNIFICANT = 0.05
"""A lag is used if its partial autocorrelation, or a later lag's, is above this and above chance."""
YEAR_DAYS = 365.2425


@dataclass(frozen=True)
class Cards:
    seasons: Floats
    """The Fourier coefficients; just the mean for a series without a daily cycle."""
    scale: float
    autoregression: Floats
    lucheroni: Floats | None
    correction: Floats

    def one_step(self, values: pd.Series) -> pd.Series:
        """For each interval, its forecast from the intervals before it. NaN where those have a gap."""
        seasonal = _fourier(pd.DatetimeIndex(values.index), len(self.seasons)) @ self.seasons
        residual = (values.to_numpy(float) - seasonal) / self.scale
        first = _switched(residual, self.autoregression, self.lucheroni, _step_days(values))
        corrected = first + _correction_terms(residual, first) @ self.correction
        return pd.Series(seasonal + self.scale * corrected, values.index)


def fit_cards(values: pd.Series, *, daily: bool) -> Cards:
    """Fit on a regular series, which may have gaps. Without `daily`, as for wind: no Fourier series, no Lucheroni."""
    span_days = len(values) * _step_days(values)
    # The yearly terms and their beats run wild beyond a history that covers little of the year.
    basis = _fourier(pd.DatetimeIndex(values.index), 1 if not daily else 15 if span_days >= 0.7 * YEAR_DAYS else 5)
    seasons = least_squares(basis, values.to_numpy(float))
    residual = values.to_numpy(float) - basis @ seasons
    scale = float(np.nanstd(residual)) or 1.0
    residual /= scale
    autoregression = least_squares(lagged(residual, order(residual)), residual)
    lucheroni = None
    if daily:
        terms = _lucheroni_terms(residual, _step_days(values))
        lucheroni = least_squares(terms, np.where(_rising(residual), residual, np.nan))
    first = _switched(residual, autoregression, lucheroni, _step_days(values))
    correction = least_squares(_correction_terms(residual, first), residual - first)
    return Cards(seasons, scale, autoregression, lucheroni, correction)


def order(series: Floats) -> int:
    """The number of lags, from the partial autocorrelation: the last coefficient of each longer autoregression."""
    chance = 2 / np.sqrt(max(np.isfinite(series).sum(), 1))
    partial = [least_squares(lagged(series, lags), series)[-1] for lags in range(1, MOST_LAGS + 1)]
    return max((lags for lags, value in enumerate(partial, 1) if abs(value) > max(SIGNIFICANT, chance)), default=1)


def lagged(series: Floats, lags: int) -> Floats:
    """A column of ones, then the series one step back, two steps back, and so on."""
    return np.column_stack([np.ones(len(series)), *(_back(series, lag) for lag in range(1, lags + 1))])


def least_squares(terms: Floats, target: Floats) -> Floats:
    """Over the rows that have no gap."""
    whole = np.isfinite(terms).all(axis=1) & np.isfinite(target)
    return np.linalg.lstsq(terms[whole], target[whole])[0].astype(float)


def _step_days(values: pd.Series) -> float:
    return (values.index[1] - values.index[0]) / pd.Timedelta(days=1)


def _back(series: Floats, steps: int) -> Floats:
    return np.concatenate([np.full(steps, np.nan), series])[: len(series)]


def _fourier(times: pd.DatetimeIndex, terms: int) -> Floats:
    """The first `terms` of: the mean, the daily and twice-daily waves, the yearly wave, and their beats."""
    days = ((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy()
    year = 1 / YEAR_DAYS
    cycles_a_day = [1, 2, year, 1 - year, 1 + year, 2 - year, 2 + year][: terms // 2]
    waves = (wave(2 * np.pi * cycles * days) for cycles in cycles_a_day for wave in (np.cos, np.sin))
    return np.column_stack([np.ones(len(days)), *waves])


def _rising(residual: Floats) -> Mask:
    return _back(residual, 1) > _back(residual, 2)


def _lucheroni_terms(residual: Floats, step_days: float) -> Floats:
    """Equation 5 with z as the latest slope. Its five constants enter the next value through these four terms."""
    x = _back(residual, 1)
    z = (x - _back(residual, 2)) / step_days
    return np.column_stack([np.ones(len(x)), x, z, 3 * x**2 * z + x**3])


def _switched(residual: Floats, autoregression: Floats, lucheroni: Floats | None, step_days: float) -> Floats:
    linear = lagged(residual, len(autoregression) - 1) @ autoregression
    if lucheroni is None:
        return linear
    return np.where(_rising(residual), _lucheroni_terms(residual, step_days) @ lucheroni, linear)


def _correction_terms(residual: Floats, first: Floats) -> Floats:
    """The latest change, as a rise and as a fall, and the latest error."""
    change = _back(residual, 1) - _back(residual, 2)
    return np.column_stack([np.maximum(change, 0), np.minimum(change, 0), _back(residual - first, 1)])
