"""One series along a timebase: its ensemble where that has an answer, and the baseline elsewhere."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dayahead.arrays import Floats, Mask
from dayahead.forecast.baseline import OUTSIDE, PHYSICS, RECENT_DAYS, best_source_track
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.combiners import Combiner
from dayahead.forecast.ensemble import Forecaster
from dayahead.forecast.features.known import Rows, Timebase, column
from dayahead.forecast.features.table import Features
from dayahead.forecast.result import Track
from dayahead.notes import Window
from dayahead.system.targets import Region, Target

STALE_AFTER_DAYS = 7
"""Measurements that end longer before the first forecast's issue time are not used by a trained model."""
VARIANCE_GROWTH_A_DAY = 0.35
"""Assumed, for each day of lead beyond the day-ahead one: a history of day-ahead weather cannot show it."""
_WIDEST_FOR_LEAD = 2.5


@dataclass(frozen=True)
class ForecastContext:
    """What the series of one forecast share. `frame` lies on `timebase`."""

    region: Region
    frame: pd.DataFrame
    timebase: Timebase
    wanted: slice
    issued: int
    """How many rows are complete at the issue time. In a back-test, all: each row then has its own `timebase.cut`."""
    combiner: Combiner = "fuzzy"

    def known(self, series: str) -> int:
        """The row after the last measurement."""
        return int(np.max(np.flatnonzero(np.isfinite(column(self.frame, series))), initial=-1)) + 1

    def window(self, rows: Rows) -> Window:
        return Window.over(self.timebase.times[rows], self.timebase.grid.step, self.region.zone)

    def lead_factor(self, since: int) -> Floats:
        extra_days = np.maximum(self.timebase.cut - since, 0) / self.timebase.steps(24)
        return np.minimum(np.sqrt(1 + VARIANCE_GROWTH_A_DAY * extra_days), _WIDEST_FOR_LEAD)


def ensemble_track(bundle: Bundle, target: Target, context: ForecastContext) -> tuple[Track, dict[str, Mask]]:
    """The track, and by weather variable the rows that lacked it."""
    model, timebase = bundle.manifest.series[target.series], context.timebase
    measured, known = column(context.frame, target.series), context.known(target.series)
    resized = target.kind != "load" and target.capacity_mw != model.capacity_mw
    if resized or timebase.cut[context.wanted][0] - known > timebase.steps(24 * STALE_AFTER_DAYS):
        measured, known = np.full_like(measured, np.nan), 0
    design = model.design
    if resized and target.capacity_mw:
        design = design.model_copy(update={"reference_mw": target.capacity_mw})
    inputs = model.inputs | {name: series for name, series in target.inputs.items() if name in model.inputs}
    as_trained = replace(target, inputs=inputs, latitude=model.latitude, longitude=model.longitude)
    features = Features(as_trained, design, context.region, context.frame, timebase)
    lead_factor = context.lead_factor(known if target.kind == "load" and known else context.issued)
    if target.kind == "load" and not known:
        lead_factor = lead_factor * 1.5  # the level may have drifted unseen since training
    track = Forecaster(bundle, model, features, context.combiner).track(measured, known, lead_factor)
    if np.isnan(track.mw[context.wanted]).any():
        track = _patched(track, baseline_track(target, context))
    return track, features.missing


def baseline_track(target: Target, context: ForecastContext) -> Track:
    """Without a model."""
    lead_factor = context.lead_factor(context.issued)
    stale_factor = context.lead_factor(context.known(target.series) or context.issued)
    factors = {OUTSIDE: lead_factor, PHYSICS: lead_factor, RECENT_DAYS: stale_factor}
    return best_source_track(target, context.region, context.frame, context.timebase, context.wanted, factors)


def _patched(track: Track, spare: Track) -> Track:
    gap = np.isnan(track.mw)
    members, weights = dict(track.members), dict(track.weights)
    for name, values in spare.members.items():
        members[name] = np.where(gap, values, members.get(name, np.nan))
        weights[name] = np.where(gap, spare.weights[name], weights.get(name, 0.0))
    knots = np.where(gap[:, None], spare.knots_mw, track.knots_mw)
    return Track(np.where(gap, spare.mw, track.mw), knots, members, weights, track.excess)
