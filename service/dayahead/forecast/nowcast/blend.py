"""The forecast of the next hours, drawn toward where the latest measurements point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.forecast.features.known import ratio
from dayahead.forecast.nowcast.cards import fit_cards
from dayahead.forecast.result import Forecast, SeriesForecast
from dayahead.system.targets import Target
from dayahead.system.time import Horizon

MEMBER = "nowcast"
REACH_H = 6
"""How long after the last measurement the nowcast still has a say."""
LEAST_HISTORY_H = 7 * 24
_BAND_IN_DEVIATIONS = 3.29


def blended(forecast: Forecast, targets: Sequence[Target], frame: pd.DataFrame, horizon: Horizon) -> Forecast:
    """Blend CARDS into each wind and solar forecast by inverse-variance weighting (Bates and Granger 1969).

    The nowcast's weight is `var(forecast) / (var(forecast) + var(nowcast))`. The forecast's variance comes from its 90%
    band, and the nowcast's standard deviation is its one-step RMSE times the number of steps ahead.
    """
    series, shift_mw = dict(forecast.series), np.zeros(horizon.count)
    for target in targets:
        if target.kind in ("wind", "solar") and (found := _nowcast(frame[target.series], target, horizon)):
            before = series[target.series]
            series[target.series] = _mixed(before, *found, target.capacity_mw or np.inf)
            shift_mw += series[target.series].mw - before.mw
    return replace(forecast, series=series, net_load={level: mw - shift_mw for level, mw in forecast.net_load.items()})


def _nowcast(measured: pd.Series, target: Target, horizon: Horizon) -> tuple[Floats, Floats] | None:
    """CARDS run forward on its own forecasts, and the size of its error, which grows with each step."""
    reach, times = horizon.steps(REACH_H), measured.dropna().index
    if len(times) * horizon.step_h < LEAST_HISTORY_H or times[-1] + reach * horizon.step < horizon.start:
        return None
    last = times[-1]
    past = measured[:last]
    cards = fit_cards(past, daily=target.kind == "solar")
    error = cards.one_step(past) - past
    one_step_mw = float(np.sqrt((error[past > 0] ** 2).mean()))
    ahead = pd.date_range(last + horizon.step, periods=reach, freq=horizon.step)
    path = pd.concat([past.iloc[-24:], pd.Series(np.nan, ahead)])
    for time in ahead:
        path[time] = np.clip(cards.one_step(path)[time], 0, target.capacity_mw)
    growing = pd.Series(one_step_mw * np.arange(1, reach + 1), ahead)
    return path[ahead].reindex(horizon.times).to_numpy(), growing.reindex(horizon.times).to_numpy()


def _mixed(series: SeriesForecast, nowcast_mw: Floats, error_mw: Floats, capacity_mw: float) -> SeriesForecast:
    variance = ((series.quantiles[0.95] - series.quantiles[0.05]) / _BAND_IN_DEVIATIONS) ** 2
    weight = np.nan_to_num(ratio(variance, variance + error_mw**2)) * np.isfinite(nowcast_mw)
    shift_mw = weight * np.nan_to_num(nowcast_mw - series.mw)
    return replace(
        series,
        mw=series.mw + shift_mw,
        quantiles={level: np.clip(mw + shift_mw, 0, capacity_mw) for level, mw in series.quantiles.items()},
        knots_mw=np.clip(series.knots_mw + shift_mw[:, None], 0, capacity_mw),
        members=series.members | {MEMBER: nowcast_mw},
        weights={name: each * (1 - weight) for name, each in series.weights.items()} | {MEMBER: weight},
    )
