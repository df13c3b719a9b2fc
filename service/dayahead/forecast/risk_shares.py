"""The forecast risk of the net load, shared out among the series that cause it."""

from collections.abc import Sequence

import numpy as np

from dayahead.arrays import Floats
from dayahead.forecast import net_load
from dayahead.forecast.result import KNOTS, Forecast, SeriesForecast
from dayahead.system.targets import Target


def shared_risk_mw(forecast: Forecast, targets: Sequence[Target], reliability: float) -> dict[str, Floats]:
    """By series, parts that add up to the net load's error at `reliability`, in proportion to each series' own."""
    own_mw = {
        target.series: _own_error_mw(forecast.series[target.series], net_load.sign(target), reliability)
        for target in targets
    }
    scale = forecast.net_load_error_mw(reliability) / sum(own_mw.values())
    return {name: mw * scale for name, mw in own_mw.items()}


def _own_error_mw(series: SeriesForecast, sign: int, reliability: float) -> Floats:
    """How far a load may rise, or a plant fall. Never quite zero, so that there is always a proportion."""
    level = reliability if sign > 0 else 1 - reliability
    edge_mw = np.array([np.interp(level, KNOTS, knots) for knots in series.knots_mw])
    return np.maximum(sign * (edge_mw - series.mw), 1e-12)
