import pickle
from dataclasses import replace
from datetime import date, time
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.forecast.calendar import public_holidays
from dayahead.forecast.engine import forecast
from dayahead.forecast.features.known import Timebase
from dayahead.system.time import HOUR, Horizon, OperatingDay
from dayahead_training.forecasting.backtest import backtest, hindcast, target_of
from dayahead_training.forecasting.calendars import holidays_kept
from dayahead_training.forecasting.fit import fit_bundle, trials
from tests.forecast.small_grid import DAY, HORIZON, ISSUED, LOAD, NORTH, REGION, TARGETS, bundle, history, run


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.series)
def test_a_hindcast_is_the_services_forecast(target):
    table = hindcast(bundle(), target, REGION, history(), DAY.date - 20 * 24 * HOUR, DAY.date)[DAY.start :]
    served = run(targets=[target], issued_at=DAY.issued_at(time(9))).series[target.series]
    np.testing.assert_allclose(table["forecast"], served.mw[:24], atol=0.05)
    np.testing.assert_allclose(table["q95"], served.quantiles[0.95][:24], atol=0.5)


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.series)
def test_a_hindcast_sees_neither_later_measurements_nor_a_later_days_weather(target):
    frame = history()
    frame.loc[DAY.issued_at(time(9)) :, target.series] *= 0.5
    frame.loc[DAY.end :] *= 0.5
    before, after = (hindcast(bundle(), target, REGION, each, DAY.date, (DAY + 3).date) for each in (history(), frame))
    pd.testing.assert_frame_equal(before.iloc[:24, 1:], after.iloc[:24, 1:])
    assert not before.iloc[24:, 1:].equals(after.iloc[24:, 1:])


def test_a_backtest_with_gaps_and_a_biased_outside_forecast_beats_that_forecast():
    frame, random = history()[["load_mw", "temperature_c"]].iloc[: 24 * 110], np.random.default_rng(0)
    frame["vendor_forecast_mw"] = frame["load_mw"] * (1.03 + 0.005 * random.standard_normal(len(frame)))
    frame = frame.mask(random.random(frame.shape) < 0.02)
    frame.iloc[24 * 30 : 24 * 34, 0] = frame.iloc[24 * 95 : 24 * 97, 1] = np.nan
    result = backtest(
        frame, target_of(frame, "load_mw", "load"), REGION, date(2024, 5, 25), date(2024, 6, 15), effort=0.05
    )
    table = result.table
    assert list(table)[:4] == ["actual", "forecast", "q05", "q10"] and list(table)[20] == "q95"
    assert len(table) == 22 * 24 and table.iloc[:, 1:21].notna().all(axis=None)
    assert (table["forecast"] / table["actual"] - 1).abs().mean() < 0.008
    assert result.bundle.manifest.trained_until == OperatingDay(date(2024, 5, 25), REGION.zone).issued_at(time(9))


def test_a_half_hourly_bundle_serves_an_hourly_plan():
    halves = history()[DAY.start - 1500 * HOUR : DAY.start - 24 * HOUR].resample("30min").ffill()
    trained = fit_bundle([NORTH], REGION, halves, effort=0.05)
    result = forecast(trained, [NORTH], REGION, history(), HORIZON, ISSUED)
    assert result.notes == ()
    assert np.abs(result.series["north_mw"].mw - run(targets=[NORTH]).series["north_mw"].mw).mean() < 15


def test_the_nearest_forecast_column_is_the_outside_one():
    frame = history()[["load_mw"]].assign(a_forecast=1.0, b_forecast=2000.0)
    target = target_of(frame, "load_mw", "load")
    assert (target.outside, list(target.inputs)) == ("b_forecast", ["a_forecast"])


def test_a_plant_without_weather_trains_on_its_own_past_and_a_new_one_is_left_out():
    targets = [replace(NORTH, inputs={}), replace(NORTH, series="new_mw")]
    series = fit_bundle(targets, REGION, history().iloc[: 24 * 40], effort=0.05).manifest.series
    assert {name: list(model.members) for name, model in series.items()} == {"north_mw": ["linear_ts"]}


def test_too_little_history_or_an_empty_window_is_an_input_error():
    with pytest.raises(InputError, match="28 days"):
        fit_bundle(TARGETS, REGION, history().iloc[: 24 * 10])
    with pytest.raises(InputError, match="no rows"):
        backtest(history(), LOAD, REGION, date(2030, 1, 1), date(2030, 2, 1))


def test_a_trial_travels_and_tells_good_parameters_from_bad():
    found = trials(LOAD, REGION, history().iloc[: 24 * 90], effort=0.2)
    assert {"svr", "svr_m1", "trees", "ann", "lstm"} <= set(found)
    for trial in found.values():
        trial.space.encode(trial.defaults)
    svr = pickle.loads(pickle.dumps(found["svr"]))
    assert svr(svr.defaults) < 0.8 * svr({"c": 0.1, "gamma": 5})


@pytest.mark.parametrize("kept", ["AU", "AU-VIC"])
def test_the_subdivision_is_found_from_the_load(kept):
    zone = ZoneInfo("Australia/Melbourne")
    timebase = Timebase(Horizon(OperatingDay(date(2022, 1, 1), zone).start, HOUR, 24 * 730), zone, time(10))
    off = np.isin(timebase.times.tz_convert(zone).date, list(public_holidays(kept, 2022, 2023)))
    load = 1000 - 200 * off + 20 * np.random.default_rng(0).standard_normal(731)[timebase.day]
    assert holidays_kept("AU", load, timebase) == kept
