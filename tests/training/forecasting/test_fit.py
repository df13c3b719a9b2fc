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
from dayahead_training.forecasting.backtest import backtest, target_of
from dayahead_training.forecasting.calendars import holidays_kept
from dayahead_training.forecasting.dataset import TrainingSet
from dayahead_training.forecasting.fit import fit_bundle
from dayahead_training.forecasting.hindcast import hindcast, hindcasts_ahead
from dayahead_training.forecasting.lead import USUAL_GROWTH, fit_lead_growth
from dayahead_training.forecasting.trials import trials
from tests.forecast.small_grid import DAY, HORIZON, ISSUED, LOAD, NORTH, REGION, SOUTH, TARGETS, bundle, history, run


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
    found = {each.member: each for each in trials([LOAD], REGION, history().iloc[: 24 * 90], effort=0.2)}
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


def test_a_shared_lstm_is_tuned_on_all_its_plants_and_serves_a_sequence_of_50_hours():
    frame = history().iloc[: 24 * 40]
    (shared,) = (each for each in trials([NORTH, SOUTH], REGION, frame) if each.member == "lstm")
    sites = [shared.validation.columns.index(f"site.{name}") for name in shared.series]
    assert shared.series == ("north_mw", "south_mw") and list(shared.validation.x[:, sites].sum(axis=0)) == [240, 240]
    shared.space.encode(shared.defaults | {"time_steps": 50})
    trained = fit_bundle([NORTH], REGION, frame, hyper={"north_mw": {"lstm": {"time_steps": 50}}}, effort=0.02)
    windy = history()
    windy.loc[DAY.end - 45 * HOUR : DAY.end - 30 * HOUR, "north.wind"] += 10
    before, after = (hindcast(trained, NORTH, REGION, each, DAY.date, DAY.date) for each in (history(), windy))
    assert before["lstm"].notna().all() and not before["lstm"].equals(after["lstm"])


def test_the_small_svrs_take_temperature_then_wind_then_irradiance():
    frame = history().iloc[: 24 * 60].assign(ghi_wm2=lambda frame: 10 * frame["pv_mw"])
    frame["load_mw"] += 60 * frame["north.wind"] - 0.9 * frame["ghi_wm2"]
    target = replace(LOAD, inputs=LOAD.inputs | {"wind_speed_10m_ms": "north.wind", "ghi_wm2": "ghi_wm2"})
    found = {each.member: each for each in trials([target], REGION, frame, effort=0.5)}
    m1, m2, m3 = (found[f"svr_m{number}"] for number in (1, 2, 3))
    weather = [
        {name.split(".")[1] for name in each.training.columns if name.startswith("wx.")} for each in (m1, m2, m3)
    ]
    assert weather == [{"main"}, {"main", "wind_speed_10m_ms"}, {"main", "wind_speed_10m_ms", "ghi_wm2"}]
    assert m1({}) > m2({}) > m3({})
    assert "svr_m2" not in TrainingSet(LOAD, REGION, frame, time(10)).recipes


def test_a_hindcast_days_ahead_is_the_services_week_and_sees_no_later_measurement():
    frame, week = history(), Horizon.between(DAY.start, (DAY + 3).start, HOUR)
    frame.loc[DAY.issued_at(time(9)) :, "load_mw"] *= 2
    (table,) = hindcasts_ahead(bundle(), LOAD, REGION, frame, [DAY.date], 3)
    served = run(targets=[LOAD], horizon=week, issued_at=DAY.issued_at(time(9))).series["load_mw"]
    np.testing.assert_allclose(table["forecast"], served.mw, atol=0.05)
    assert list(table["lead_days"][::24]) == [1, 2, 3] and table["actual"].equals(frame["load_mw"][table.index])


def test_the_lead_growth_is_high_where_the_last_days_tell_much_and_low_where_they_do_not():
    drifting = history()[: DAY.start]
    steps = np.random.default_rng(0).normal(0, 0.008, len(drifting))
    drifting["load_mw"] *= np.exp(steps.cumsum())
    steady, moving = (fit_lead_growth(bundle(), LOAD, REGION, each, 0.2) for each in (history()[: DAY.start], drifting))
    assert steady < USUAL_GROWTH < moving
