"""Telling which values cannot be trusted. docs/history.md states the rules."""

import math

import numpy as np
import pandas as pd

from dayahead.system.inflow import Inflow
from dayahead.system.settings.feeds import QualitySettings
from dayahead.system.targets import Target
from dayahead.system.time import Horizon

Bounds = tuple[float, float]

_WEATHER_BOUNDS: dict[str, Bounds] = {
    "temperature": (-90, 60),
    "dew_point": (-100, 45),
    "humidity": (0, 105),
    "cloud": (0, 101),
    "pressure": (400, 1100),
    "precipitation": (0, 400),
    "wind_speed": (0, 110),
    "wind_direction": (0, 360),
    "ghi": (-20, 1600),
}


def weather_bounds(variable: str) -> Bounds:
    found = (bounds for quantity, bounds in _WEATHER_BOUNDS.items() if variable.startswith(quantity))
    return next(found, (-math.inf, math.inf))


def usual_load_mw(values: pd.Series) -> float:
    """The size that a load's rules are shares of: the median of its magnitude, without zeros. 0 if it has none."""
    medians = (part.median() for part in (values[values > 0], values[values.abs() > 0].abs()) if len(part))
    return float(max(medians, default=0))


def power_bounds(target: Target, values: pd.Series) -> Bounds:
    """What a load or a plant can do. A plant at rest draws a little, and a meter may read a little high.

    Rooftop solar can take a load to zero and below, so `dropouts` judges its low values by their course.
    """
    if target.kind == "load":
        usual_mw = usual_load_mw(values) or math.inf
        return -10 * usual_mw, 5 * usual_mw
    if isinstance(target, Inflow):
        return 0.0, math.inf
    capacity = target.capacity_mw or math.inf
    return (-1.2 if target.kind == "other" else -0.05) * capacity, 1.2 * capacity


def stuck(values: pd.Series, target: Target, horizon: Horizon, settings: QualitySettings) -> pd.Series:
    """The repeats of a value that stays the same for too long. A plant may rest at zero or at full output.

    So may a load at zero, where `dropouts` has let it pass.
    """
    changed = values.diff().abs().fillna(1) > 1e-9
    repeats = ~changed & (_run_lengths(changed) >= horizon.steps(settings.stuck_after_h))
    if target.kind == "load":
        return repeats & (values != 0) if usual_load_mw(values) else repeats
    full = target.capacity_mw or values.max()
    return repeats & values.between(0.05 * full, 0.75 * full) & (target.kind != "other")


def spikes(values: pd.Series, target: Target, horizon: Horizon, settings: QualitySettings) -> pd.Series:
    """Loads far from the median of the hours around them. Wind and sun do jump, so only their bounds apply."""
    if target.kind != "load" or values.count() < 3:
        return pd.Series(False, values.index)
    around = values.rolling(2 * horizon.steps(2) + 1, center=True, min_periods=3).median()
    usual_change = values.diff(horizon.steps(1)).abs().quantile(0.9)
    limit = np.fmax(settings.spike_share * np.maximum(around.abs(), values.abs().median()), 3 * usual_change)
    return (values - around).abs() > limit


def _run_lengths(starts: pd.Series) -> np.ndarray:
    """For each element, the length of the run that it is in."""
    run = starts.to_numpy(bool).cumsum()
    return np.bincount(run)[run]
