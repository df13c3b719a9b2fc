from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from dayahead.system.targets import Target
from dayahead_training.forecasting.report.backtest import Report
from dayahead_training.forecasting.report.taylor import marks, taylor_diagram

DAYS = date(2024, 1, 1), date(2024, 3, 1)


def report(forecast, actual, spread, kind="load", capacity=None):
    quantiles = {f"q{level:02}": forecast + spread * norm.ppf(level / 100) for level in range(5, 100, 5)}
    columns = {"actual": actual, "forecast": forecast, **quantiles, "trees": forecast + 5, "dropped": np.nan}
    table = pd.DataFrame(columns, pd.date_range("2024-01-01", periods=len(actual), freq="h", tz="UTC"))
    return Report(table, Target("pv_mw", kind, capacity_mw=capacity), ZoneInfo("Europe/Madrid"), "grid.csv")


def test_a_solar_band_is_judged_in_daylight_only():
    day = np.arange(2400) % 24 >= 12
    actual = day * np.random.default_rng(0).normal(50, 10, 2400)
    too_narrow = report(50.0 * day, actual, 10 * norm.ppf(0.75) / norm.ppf(0.95) * day, "solar", 100)
    _, held, unit = too_narrow.figures()[-1]
    assert float(held) == pytest.approx(50, abs=4) and "daylight" in unit
    assert list(too_narrow.scores) == ["forecast", "trees"]


@pytest.mark.parametrize("hours", [1, 24, 24 * 400])
@pytest.mark.parametrize("kind", ["load", "solar"])
def test_constant_values_and_any_length_still_make_a_page(hours, kind):
    page = report(np.zeros(hours), np.zeros(hours), 0, kind).html({}, DAYS)
    assert "do not vary" in page and ">nan" not in page


def test_a_marks_distance_from_the_actual_is_its_centred_rmse():
    rng = np.random.default_rng(0)
    actual = pd.Series(rng.normal(100, 20, 500))
    forecasts = {"good": 0.9 * actual + rng.normal(30, 3, 500), "contrary": rng.normal(0, 9, 500) - actual}
    found = marks(actual, forecasts | {"constant": 0 * actual})
    assert [mark.error for mark in found] == pytest.approx(
        [(f - actual).std() / actual.std() for f in forecasts.values()]
    )
    assert taylor_diagram(found).count('role="img"') == 2
