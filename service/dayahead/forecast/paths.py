"""Whole days that could happen: paths around the forecast, correlated in time and between series."""

import numpy as np
from scipy.special import ndtri

from dayahead.arrays import Floats
from dayahead.forecast.result import KNOTS, Forecast

ASSUMED_HOURLY_CORRELATION = 0.85
"""Of a series' error with its error an hour before, until a week of its own errors is known."""


def draw_paths(forecast: Forecast, step_h: float, count: int, seed: int = 0) -> dict[str, Floats]:
    """By series, MW of the shape (intervals, `count`), drawn from a Gaussian copula with AR(1) scores.

    The normal scores follow `z[t] = phi * z[t - 1] + noise`, where `phi` is the lag-one autocorrelation of the series'
    recent errors and the noise keeps the forecast's correlation between series. Each score is then mapped to a quantile
    of its own interval's forecast distribution.
    """
    random = np.random.default_rng(seed)
    kept = np.array([persistence(errors, step_h) for errors in forecast.recent_errors.T])
    fresh = _root(forecast.correlation * (1 - np.outer(kept, kept)), variance=1 - kept**2)
    scores = [_root(forecast.correlation, variance=np.ones(len(kept))) @ random.standard_normal((len(kept), count))]
    for _ in next(iter(forecast.series.values())).mw[1:]:
        scores.append(kept[:, None] * scores[-1] + fresh @ random.standard_normal((len(kept), count)))
    edges = ndtri(KNOTS)
    return {
        name: np.array([np.interp(now[row], edges, knots) for now, knots in zip(scores, series.knots_mw, strict=True)])
        for row, (name, series) in enumerate(forecast.series.items())
    }


def persistence(errors: Floats, step_h: float) -> float:
    """The correlation of an error with the one before it."""
    pairs = np.clip(np.stack([errors[:-1], errors[1:]]), -2, 2)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] * step_h < 7 * 24 or not pairs.std(axis=1).all():
        return ASSUMED_HOURLY_CORRELATION**step_h
    return float(np.clip(np.asarray(np.corrcoef(pairs))[0, 1], 0, 0.995))


def _root(covariance: Floats, variance: Floats) -> Floats:
    """A matrix that turns independent scores into ones of about this covariance, and exactly this variance."""
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root * np.sqrt(variance / (root**2).sum(axis=1))[:, None]
