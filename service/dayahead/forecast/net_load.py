"""Net load, and its error from each series' own distribution and a Student-t copula between them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dayahead.arrays import Floats
from dayahead.forecast.result import KNOTS
from dayahead.system.inflow import Inflow
from dayahead.system.targets import Target

DRAWS = 10_000
_DEGREES_OF_FREEDOM = 8
"""Lets large errors come together more often than a normal copula would."""
_ASSUMED_CORRELATION = {"load": 0.7, "wind": 0.6, "solar": 0.5, "other": 0.3}
"""Between two series of one kind, until training or recent errors say otherwise."""
_PRIOR_DAYS = 20


def sign(target: Target) -> int:
    """How a series counts in net load, which is the loads less all the plants."""
    return 1 if target.kind == "load" else 0 if isinstance(target, Inflow) else -1


def total_mw(targets: Sequence[Target], mw: Sequence[Floats]) -> Floats:
    """The net load of these series, by interval."""
    return np.sum([sign(target) * each for target, each in zip(targets, mw, strict=True)], axis=0)


def measured_correlation(excesses: Floats) -> tuple[Floats, Floats]:
    """Between the columns, with how many rows each figure rests on. Outliers are capped."""
    known = np.isfinite(excesses).astype(float)
    measured = pd.DataFrame(np.clip(excesses, -2, 2)).corr(min_periods=24).to_numpy()
    return np.nan_to_num(measured), (known.T @ known) * np.isfinite(measured)


def correlation(
    targets: Sequence[Target], fitted: Mapping[str, Mapping[str, float]], excesses: Floats, rows_a_day: int
) -> Floats:
    """The errors' correlation matrix, shrunk toward a prior: `prior + (recent - prior) * n / (n + n0)`.

    The prior is what training `fitted`, or else an assumed value. `excesses` has the shape (rows, series), `n` counts
    the rows in which both series are known, and `n0` is the rows of `_PRIOR_DAYS`.
    """
    prior = np.array(
        [
            [fitted.get(a.series, {}).get(b.series, _ASSUMED_CORRELATION[a.kind] * (a.kind == b.kind)) for b in targets]
            for a in targets
        ]
    )
    recent, count = measured_correlation(excesses)
    blend = prior + (recent - prior) * count / (count + _PRIOR_DAYS * rows_a_day)
    np.fill_diagonal(blend, 1.0)
    return blend


def net_load_errors_mw(targets: Sequence[Target], offsets_mw: Sequence[Floats], correlations: Floats) -> np.ndarray:
    """Monte Carlo draws of the net load's error from a Student-t copula (Demarta and McNeil 2005).

    A draw is `sqrt(R) @ z / sqrt(w)`, for the correlation matrix `R`, standard normal `z` and chi-squared `w`. Its rank
    picks a quantile of each series' error, and these are summed with their signs. `offsets_mw` holds each series'
    quantiles less its point forecast, as (intervals, `KNOTS`). The result is (intervals, `DRAWS`), each row sorted.
    """
    random = np.random.default_rng(0)
    values, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    draws = root @ random.standard_normal((len(targets), DRAWS)) / np.sqrt(random.chisquare(_DEGREES_OF_FREEDOM, DRAWS))
    below, beyond = _between_knots(ndtri((np.arange(DRAWS) + 0.5) / DRAWS))
    errors = np.zeros((len(offsets_mw[0]), DRAWS), np.float32)
    for target, offsets, draw in zip(targets, offsets_mw, draws, strict=True):
        # Ranks give every series exactly its own distribution, whatever the luck of the draw.
        order, mix = np.argsort(draw), np.zeros((len(KNOTS), DRAWS), np.float32)
        mix[below, order], mix[below + 1, order] = 1 - beyond, beyond
        errors += (sign(target) * offsets).astype(np.float32) @ mix
    errors.sort(axis=1)
    return errors


def _between_knots(scores: Floats) -> tuple[np.ndarray, Floats]:
    """For each normal score, the knot below it and the share of the way to the next; the outer knots are limits."""
    position = np.interp(scores, ndtri(KNOTS), np.arange(len(KNOTS)))
    below = np.minimum(position.astype(int), len(KNOTS) - 2)
    return below, position - below
