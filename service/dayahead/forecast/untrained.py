"""A series without a model: its outside forecast, else physics, else similar recent days."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from dayahead.forecast import adaptation
from dayahead.forecast.days import Days
from dayahead.forecast.physics import is_night, physical_share, sun_position
from dayahead.forecast.result import KNOTS, Track
from dayahead.forecast.timeline import Floats, Timeline, column, either, mean_known, ratio
from dayahead.forecast.weather import bridged, read_weather
from dayahead.system.targets import Region, Target

OUTSIDE, PHYSICS, RECENT_DAYS = "outside", "physics", "recent_days"

_ASSUMED_HALF_BAND = {
    OUTSIDE: {"load": 0.05, "wind": 0.30, "solar": 0.25, "other": 0.05},
    PHYSICS: {"wind": 0.35, "solar": 0.30},
    RECENT_DAYS: {"load": 0.12, "wind": 0.55, "solar": 0.45, "other": 0.25},
}
"""Half the 90% band as a share of `_size_mw`, until the series' own errors say otherwise."""
_SHAPE = stdtrit(5, KNOTS) / stdtrit(5, 0.95)
_PRIOR_DAYS = 4.0
_NARROWEST = 0.3


def untrained_track(
    target: Target, region: Region, frame: pd.DataFrame, line: Timeline, wanted: slice, widening: dict[str, Floats]
) -> Track:
    """Each row from the best source that has it, with that source's `widening` of the bands.

    Later sources are left alone once the `wanted` rows are served.
    """
    measured = column(frame, target.series)
    sources = {
        OUTSIDE: lambda: bridged(column(frame, target.outside), line.steps(2)),
        PHYSICS: lambda: _physics_mw(target, frame, line),
        RECENT_DAYS: lambda: _recent_days_mw(target, region, measured, column(frame, target.outside), line),
    }
    mw, half_band = np.full((2, len(measured)), np.nan)
    members, weights = {}, {}
    for name, source in sources.items():
        if np.isnan(mw[wanted]).any() and np.isfinite(values := _possible(source(), target))[wanted].any():
            used = np.isnan(mw) & np.isfinite(values)
            members[name], weights[name] = values, used.astype(float)
            mw[used], half_band[used] = values[used], _ASSUMED_HALF_BAND[name][target.kind]
    half_band *= _size_mw(target, mw, line)
    excess = adaptation.excess(measured - mw, -half_band, half_band)
    factor = np.ones(len(mw))
    for name, weight in weights.items():
        own = adaptation.band_factor(np.where(weight > 0, excess, np.nan), line, _PRIOR_DAYS)
        factor = np.where(weight > 0, np.maximum(own, _NARROWEST) * widening[name], factor)
    knots = mw[:, None] + (half_band * factor)[:, None] * _SHAPE
    knots[:, KNOTS == 0.5] = mw[:, None]
    return Track(mw, _possible(knots, target), members, weights, excess)


def _physics_mw(target: Target, frame: pd.DataFrame, line: Timeline) -> Floats:
    share = physical_share(target, read_weather(target.inputs, frame, line), line)
    return share * (target.capacity_mw or np.nan)


def _recent_days_mw(target: Target, region: Region, measured: Floats, outside: Floats, line: Timeline) -> Floats:
    """The mean of the last days, for a load those of the same type. Where none is known, the last such mean."""
    past = either(measured, outside)
    if np.isnan(past).all():
        return past
    mw = mean_known(line.known_days(past, 3 if target.kind == "other" else 8))
    if target.kind == "load":
        alike = np.stack([line.known_on(past, back) for back in Days(line, region).similar(2)])
        mw = either(mean_known(alike), mw)
    for days in (7, 1):
        mw = pd.Series(mw).groupby(line.rows % line.steps(24 * days)).ffill().to_numpy()
    latest = pd.Series(past).groupby(line.rows % line.steps(24)).transform(lambda slot: slot.ffill().shift())
    mw = either(mw, np.where(line.rows >= np.flatnonzero(np.isfinite(past))[-1], latest, np.nan))
    if target.kind == "solar" and (sun := sun_position(target, line)) is not None:
        mw = either(mw, np.where(is_night(sun), 0.0, np.nan))
    return mw


def _size_mw(target: Target, mw: Floats, line: Timeline) -> Floats:
    """What errors are proportional to. Wind errs most at half output, and the sun as far as it can shine."""
    if target.kind == "wind":
        capacity = target.capacity_mw or np.fmax.accumulate(mw)
        share = either(ratio(mw, capacity + 0 * mw), 0.0)
        return capacity * (0.3 + 1.4 * np.sqrt(share * (1 - share)))
    if target.kind == "solar":
        return np.fmax(np.fmax.reduce(line.known_days(mw, 8)), mw) * (mw > 0)
    return np.maximum(np.abs(mw), line.around(np.abs(mw), 23) / 2) if target.kind == "load" else np.abs(mw)


def _possible(mw: Floats, target: Target) -> Floats:
    return mw if target.kind == "load" else np.clip(mw, 0, target.capacity_mw or np.inf)
