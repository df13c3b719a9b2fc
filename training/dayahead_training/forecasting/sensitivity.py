"""How much a forecast depends on each input, by permutation (Breiman 2001)."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from dayahead.forecast.bundle import Bundle
from dayahead.forecast.engine import LOOKBACK
from dayahead.forecast.features.known import grid_of
from dayahead.system.targets import Region, Target
from dayahead.system.time import OperatingDay
from dayahead_training.forecasting.backtest import hindcast

MOST_DAYS = 366


def sample_days(first: date, last: date) -> tuple[date, date]:
    """The days that are forecast again for each input: all of a short window, or the start of a long one."""
    return first, min(last, first + timedelta(days=MOST_DAYS - 1))


def sensitivity_pct(
    bundle: Bundle, target: Target, region: Region, frame: pd.DataFrame, first: date, last: date, seed: int = 0
) -> dict[str, float]:
    """The rise in the mean absolute error when one input's days are shuffled. The series' own past is one input."""
    start, end = OperatingDay(first, region.zone).start - LOOKBACK, OperatingDay(last, region.zone).end
    frame = frame[(frame.index >= start) & (frame.index < end)]
    order = _days_shuffled(len(frame), grid_of(frame).steps(24), seed)

    def error(inputs: pd.DataFrame) -> pd.Series:
        forecast = hindcast(bundle, target, region, inputs, first, last)["forecast"]
        return (forecast - frame[target.series].reindex(forecast.index)).abs()

    usual = error(frame).mean()
    if not usual > 0:
        return {}
    labels = {name: name for name in (*target.inputs.values(), target.outside) if name}
    labels[target.series] = f"past {target.series}"
    shuffled = {label: frame.assign(**{name: frame[name].to_numpy()[order]}) for name, label in labels.items()}
    return {label: float(100 * (error(inputs).mean() / usual - 1)) for label, inputs in shuffled.items()}


def _days_shuffled(count: int, rows_a_day: int, seed: int) -> np.ndarray:
    """An order of rows in which each keeps its time of day."""
    order = np.arange(count)
    days = order[count % rows_a_day :].reshape(-1, rows_a_day)
    days[:] = np.random.default_rng(seed).permutation(days)
    return order
