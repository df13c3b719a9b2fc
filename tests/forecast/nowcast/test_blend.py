from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from dayahead.forecast.engine import LOOKBACK, forecast
from dayahead.forecast.nowcast.blend import blended
from dayahead.system.targets import Region, Target
from dayahead.system.time import HOUR, Horizon

HORIZON = Horizon(datetime(2024, 6, 3, 11, tzinfo=UTC), HOUR, 13)
TARGETS = [Target("wind_mw", "wind", outside="outside_mw", capacity_mw=100)]


def both(hours_old):
    """The forecast without and with the nowcast, when wind forecast at 60 MW has slowly sunk to 20."""
    times = Horizon.between(HORIZON.start - LOOKBACK, HORIZON.end, HOUR).times
    issued_at = HORIZON.start - hours_old * HOUR
    wander = lfilter([1], [1, -0.98], np.random.default_rng(3).normal(0, 2.5, len(times)))
    wind = pd.Series(60 + wander, times)[times < issued_at]
    wind.iloc[-20:] = np.linspace(wind.iloc[-21], 20, 20)
    frame = pd.DataFrame({"wind_mw": wind, "outside_mw": 60.0}, times)
    plain = forecast(None, TARGETS, Region(ZoneInfo("UTC")), frame, HORIZON, issued_at)
    return plain.series["wind_mw"], blended(plain, TARGETS, frame, HORIZON).series["wind_mw"]


def test_the_nowcast_leads_at_first_and_then_hands_over():
    plain, mixed = both(hours_old=0)
    weight = mixed.weights["nowcast"]
    assert mixed.mw[0] == pytest.approx(20, abs=3)
    assert weight[0] > 0.9
    assert (np.diff(weight[:7]) < 0).all()
    assert mixed.mw[6:] == pytest.approx(plain.mw[6:])
    assert sum(mixed.weights.values()) == pytest.approx(1)


def test_a_day_ahead_forecast_is_left_alone():
    plain, mixed = both(hours_old=14)
    assert mixed is plain
