"""Reasons to distrust a model or a source, and the sentences that tell the operator of each fallback."""

from collections.abc import Iterator, Mapping

import numpy as np

from dayahead.amounts import amount
from dayahead.arrays import Floats, Mask
from dayahead.forecast.baseline import OUTSIDE, RECENT_DAYS
from dayahead.forecast.features.known import column, either, mean_known
from dayahead.forecast.manifest import Manifest, SeriesModel
from dayahead.forecast.result import Track
from dayahead.forecast.series import ForecastContext
from dayahead.system.targets import Target

LEVEL_TOLERANCE = 1.4
"""A load's model is refused once the weekly mean is this many times outside the range that it was trained on."""
NEAR_ZERO_SHARE, NEAR_ZERO_H = 0.1, 3
"""A model on the logarithmic scale is refused once the load is below this share of its mean for this long."""
LATE_AFTER_H = 6
_MOVED_DEG = 1.0
_FAR_FROM_MODEL = 0.6
_FAR_OFF = {"load": 0.2, "wind": 0.4, "solar": 0.4}
"""A mean error over the last week of this share of the load, or of the capacity, is no ordinary bad week."""


def misfit(manifest: Manifest, target: Target, context: ForecastContext) -> str | None:
    """Why the model of that name is not a model of this series."""
    model, region = manifest.series[target.series], context.region
    if model.kind != target.kind:
        return f"it was trained as {model.kind}"
    if manifest.timezone != region.zone.key:
        return f"it was trained in the time zone {manifest.timezone}"
    if target.kind == "load" and manifest.country != region.country:
        return f"it was trained on the calendar of {manifest.country or 'no country'}"
    places = ((model.latitude, target.latitude), (model.longitude, target.longitude))
    if any(then is not None and now is not None and abs(then - now) > _MOVED_DEG for then, now in places):
        return f"it was trained at latitude {model.latitude}, longitude {model.longitude}"
    if target.kind == "load":
        level, (low, high) = _recent_level_mw(target, context), model.weekly_mean_range_mw
        if level < low / LEVEL_TOLERANCE or level > high * LEVEL_TOLERANCE:
            return (
                f"it was trained on {amount(low)} to {amount(high)} MW, and the series now averages {amount(level)} MW"
            )
        if not model.design.nears_zero and _nears_zero(target, context, level):
            return "it was trained on a load that stayed well above zero"
    return None


def ensemble_notes(
    model: SeriesModel, target: Target, context: ForecastContext, track: Track, missing: Mapping[str, Mask]
) -> Iterator[str]:
    name, rows, timebase = target.series, _planned_rows(context), context.timebase
    if target.kind != "load" and target.capacity_mw and target.capacity_mw != model.capacity_mw:
        yield (
            f"{name}: its model was trained for {amount(model.design.reference_mw)} MW and is scaled to "
            f"{amount(target.capacity_mw)} MW; train again."
        )
    if lacking := sorted({each.partition(".")[0] for each, gaps in missing.items() if gaps[rows].any()}):
        hours = np.any([gaps[rows] for gaps in missing.values()], axis=0).sum() * timebase.grid.step_h
        yield f"{name}: no forecast of {', '.join(lacking)} for {hours:g} h; it is forecast without."
    if target.kind == "load":
        yield from _late_measurements(target, context)
    first_day = rows[timebase.day[rows] == timebase.day[rows[0]]]
    if OUTSIDE in model.members and np.isnan(column(context.frame, target.outside)[first_day]).any():
        missing_for = _missing_outside(target.outside or model.outside, target, context, first_day)
        yield f"{name}: {missing_for}; the other members stand in."
    if RECENT_DAYS in track.weights and track.weights[RECENT_DAYS][rows].any():
        yield f"{name}: no trained member has its inputs, so it follows recent days."


def silent_members(model: SeriesModel, target: Target, context: ForecastContext, track: Track) -> Iterator[str]:
    """For when no other note explains it: members that carry most of the weight gave nothing."""
    rows = _planned_rows(context)
    silent = [name for name in model.members if name != OUTSIDE and np.isnan(track.members[name][rows]).all()]
    if sum(model.combiners.pso[name] for name in silent) > 0.5:
        yield f"{target.series}: the members {', '.join(silent)} lack their inputs; the others stand in."


def baseline_notes(target: Target, context: ForecastContext, track: Track) -> Iterator[str]:
    """An outside forecast and physics are sources in their own right; recent days are one only for `other`."""
    name, rows, timebase = target.series, _planned_rows(context), context.timebase
    used = [source for source, weight in track.weights.items() if weight[rows].any()]
    first_day = rows[timebase.day[rows] == timebase.day[rows[0]]]
    if target.outside and not track.weights.get(OUTSIDE, np.zeros(len(timebase.rows)))[first_day].all():
        instead = " and ".join(source.replace("_", " ") for source in used if source != OUTSIDE)
        if instead:
            yield f"{name}: {_missing_outside(target.outside, target, context, first_day)}, so it follows {instead}."
    elif RECENT_DAYS in used and target.kind != "other":
        lacks = "trained model" if target.kind == "load" else "weather forecast"
        yield f"{name}: has no {lacks} and no outside forecast, so it follows recent days."
    if RECENT_DAYS in used and not target.outside:
        yield from _late_measurements(target, context, 48 if target.kind == "other" else LATE_AFTER_H)


def recent_miss(target: Target, context: ForecastContext, track: Track) -> Iterator[str]:
    """Forecasts and measurements that cannot both be right, as when a unit or a capacity is wrong."""
    measured = _last_week(column(context.frame, target.series), target, context)
    if target.kind == "other" or np.isfinite(measured).sum() < context.timebase.steps(24):
        return
    size = target.capacity_mw
    if target.kind == "load":  # one that swings about zero is as large as its swing
        size = float(np.maximum(mean_known(np.abs(measured)), np.ptp(np.nanquantile(measured, [0.02, 0.98]))))
    if target.kind != "load" and size and np.nanquantile(measured, 0.98) > 1.15 * size:
        most = amount(np.nanmax(measured))
        yield f"{target.series}: has lately given {most} MW, above its capacity of {amount(size)} MW."
    miss = float(mean_known(np.abs(measured - _last_week(track.mw, target, context))))
    if size and miss > _FAR_OFF[target.kind] * size:
        yield f"{target.series}: the last week's forecasts missed by {amount(miss)} MW on average; check its data."


def far_from_model(target: Target, context: ForecastContext, own: Track, combined: Track) -> Iterator[str]:
    """An outside forecast of a load in the wrong unit, or of another load, would otherwise make a plan look sound."""
    own_mw = own.mw[context.wanted]
    shift_mw = np.abs(combined.mw[context.wanted] - own_mw)
    moved_mw = float(mean_known(shift_mw[shift_mw > 0]))
    if target.kind == "load" and moved_mw > _FAR_FROM_MODEL * mean_known(np.abs(own_mw)):
        yield (
            f"{target.series}: {target.outside} moves the model's forecast by {amount(moved_mw)} MW on average; "
            "check its unit."
        )


def _missing_outside(name: str | None, target: Target, context: ForecastContext, rows: np.ndarray) -> str:
    gaps = np.isnan(column(context.frame, target.outside)[rows])
    span = "" if gaps.all() else f" for {gaps.sum() * context.timebase.grid.step_h:g} h"
    return f"the outside forecast {name} is missing{span}"


def _nears_zero(target: Target, context: ForecastContext, level_mw: float) -> bool:
    """In the last week's measurements, or at some time of the outside forecast. One that never leaves zero is wrong."""
    measured = _last_week(column(context.frame, target.series), target, context)
    outside, low_mw = column(context.frame, target.outside)[context.wanted], NEAR_ZERO_SHARE * level_mw
    forecast_low = (outside < low_mw).any() and (np.abs(outside) > low_mw).any()
    return bool(forecast_low or (measured < low_mw).sum() >= context.timebase.steps(NEAR_ZERO_H))


def _late_measurements(target: Target, context: ForecastContext, after_h: float = LATE_AFTER_H) -> Iterator[str]:
    known = context.known(target.series)
    late_h = (context.issued - known) * context.timebase.grid.step_h
    if not known:
        yield f"{target.series}: has no recent measurements, so its bands are wider."
    elif late_h > after_h:
        yield f"{target.series}: the last measurement is {late_h:.0f} h old, so its bands are wider."


def _recent_level_mw(target: Target, context: ForecastContext) -> float:
    """By the last week of measurements, or else by the outside forecast."""
    measured = _last_week(column(context.frame, target.series), target, context)
    outside = column(context.frame, target.outside)[context.wanted]
    return float(either(mean_known(np.abs(measured)), mean_known(np.abs(outside))))


def _last_week(values: Floats, target: Target, context: ForecastContext) -> Floats:
    known = context.known(target.series)
    return values[max(known - context.timebase.steps(7 * 24), 0) : known]


def _planned_rows(context: ForecastContext) -> np.ndarray:
    """The wanted rows, less a last part of a day: a gap in the look-ahead alone does not degrade a plan."""
    timebase = context.timebase
    rows = timebase.rows[context.wanted]
    partial = rows[-1] + 1 < timebase.day_end[rows[-1]] and timebase.day[rows[-1]] > timebase.day[rows[0]]
    return rows[timebase.day[rows] < timebase.day[rows[-1]]] if partial else rows
