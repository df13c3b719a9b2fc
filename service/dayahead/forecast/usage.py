"""Sentences on the inputs that a forecast did not take as they were given. None of them degrades a plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dayahead.amounts import amount
from dayahead.forecast.baseline import OUTSIDE, PHYSICS
from dayahead.forecast.features.known import column
from dayahead.forecast.features.weather import read_weather
from dayahead.forecast.manifest import SeriesModel
from dayahead.forecast.physics import physics_variables
from dayahead.forecast.result import Track
from dayahead.forecast.series import ForecastContext
from dayahead.system.targets import Target


def outside_warnings(
    model: SeriesModel | None, target: Target, context: ForecastContext, track: Track
) -> Iterator[str]:
    """`model` is the one that made the track, if any did."""
    given_mw, step_h = column(context.frame, target.outside)[context.wanted], context.timebase.grid.step_h
    if np.isnan(given_mw).all():
        return
    if target.kind != "load" and target.capacity_mw and (over := np.abs(given_mw) > 1.001 * target.capacity_mw).any():
        yield (
            f"{target.outside} is beyond the capacity of {amount(target.capacity_mw)} MW for "
            f"{over.sum() * step_h:g} h, and is held to it."
        )
    if model and OUTSIDE not in model.members:
        weight = track.weights[OUTSIDE][context.wanted][np.isfinite(given_mw)]
        yield (
            f"{target.series}: its model was trained without the outside forecast {target.outside}, which gets "
            f"{weight.min():.0%} of the weight in the {len(weight) * step_h:g} h that it covers."
        )


def unused_weather(
    targets: Sequence[Target], models: Mapping[str, SeriesModel], tracks: Sequence[Track], context: ForecastContext
) -> dict[str, str]:
    """The weather series that have values and inform no target, each with the reason. `models` are those in use."""
    reasons: dict[str, str] = {}
    used: set[str] = set()
    for target, track in zip(targets, tracks, strict=True):
        variables, reason = _variables_used(models.get(target.series), target, track, context)
        used |= {series for variable, series in target.inputs.items() if variable in variables}
        reasons = dict.fromkeys(target.inputs.values(), reason) | reasons
    return {
        series: reason
        for series, reason in sorted(reasons.items())
        if series not in used and np.isfinite(column(context.frame, series)).any()
    }


def weather_warnings(unused: Mapping[str, str]) -> list[str]:
    """One sentence for each reason."""
    groups = defaultdict(list)
    for series, reason in unused.items():
        groups[reason].append(series)
    return [f"The forecasts do not use {', '.join(names)}, as {reason}." for reason, names in groups.items()]


def _variables_used(
    model: SeriesModel | None, target: Target, track: Track, context: ForecastContext
) -> tuple[set[str], str]:
    """Those of the target's weather variables that its forecast reads, and why it does not read the others."""
    if model:
        learnt = {
            variable
            for variable, series in target.inputs.items()
            if read_weather({variable: series}, context.frame, context.timebase).keys() & model.design.weather.keys()
        }
        if PHYSICS in model.members:
            learnt |= physics_variables(target, model.inputs)
        return learnt, "the models were trained without that weather; train again once it has a history"
    if PHYSICS in track.weights and track.weights[PHYSICS].any():
        return physics_variables(target, target.inputs), "a plant's physical model does not need that weather"
    if target.kind == "solar" and None in (target.latitude, target.longitude):
        return set(), "a PV plant without a trained model needs a latitude and a longitude to use weather"
    return set(), "no trained model is in use that could learn from that weather"
