"""Fitting how a load's error grows as its last measurement ages."""

import numpy as np
import pandas as pd

from dayahead.forecast.bundle import Bundle
from dayahead.forecast.series import aged_days
from dayahead.system.targets import Region, Target
from dayahead.system.time import DAY
from dayahead_training.forecasting.hindcast import hindcast, hindcasts_ahead

LEAD_DAYS = 7
USUAL_GROWTH = 0.3
"""As measured on a validation year of each of three systems."""
_WEEKS, _FEWEST_WEEKS, _PRIOR_WEEKS = 30, 6, 10
_APART_DAYS = 11
"""So that the weeks begin on every weekday in turn."""
_WARM_UP_DAYS = 15


def fit_lead_growth(bundle: Bundle, target: Target, region: Region, frame: pd.DataFrame, effort: float) -> float:
    """The `g` of `(error at a lead / day-ahead error) ** 2 = 1 + g * aged_days(lead - 1)`, by least squares.

    The errors are mean absolute ones, over weeks of the training data that are forecast whole. Few weeks give a noisy
    figure, so it is shrunk toward `USUAL_GROWTH`.
    """
    dates = pd.DatetimeIndex(frame[target.series].dropna().index).tz_convert(region.zone).date
    measured = set(dates)
    firsts = [dates[-1] - (LEAD_DAYS + _APART_DAYS * week) * DAY for week in range(round(_WEEKS * min(effort, 1)))]
    firsts = [first for first in firsts if {first - _WARM_UP_DAYS * DAY, first - DAY, first} <= measured]
    if len(firsts) < _FEWEST_WEEKS:
        return USUAL_GROWTH
    ahead = pd.concat(hindcasts_ahead(bundle, target, region, frame, firsts, LEAD_DAYS))
    day_ahead = hindcast(bundle, target, region, frame, firsts[-1], dates[-1])["forecast"]
    errors = ahead[["forecast"]].assign(day_ahead=day_ahead).sub(ahead["actual"], axis=0).abs().dropna()
    means = errors.groupby(ahead["lead_days"]).mean()
    age = aged_days(means.index.to_numpy(float) - 1)
    excess = (means["forecast"] / means["day_ahead"]).to_numpy() ** 2 - 1
    if not (np.isfinite(excess).all() and age.any()):
        return USUAL_GROWTH
    growth = max(float(age @ excess / (age @ age)), 0.0)
    return round((len(firsts) * growth + _PRIOR_WEEKS * USUAL_GROWTH) / (len(firsts) + _PRIOR_WEEKS), 3)
