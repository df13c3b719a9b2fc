from dataclasses import replace
from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dayahead.errors import InputError
from dayahead.forecast.engine import forecast
from dayahead.forecast.result import LEVELS
from dayahead.system.targets import Region, Target
from dayahead.system.time import HOUR, Horizon, OperatingDay
from tests.forecast.small_grid import (
    DAY,
    HORIZON,
    ISSUED,
    LOAD,
    NORTH,
    PV,
    REGION,
    SOUTH,
    TARGETS,
    actual,
    band_mw,
    bundle,
    history,
    run,
)

MEASURED = [target.series for target in TARGETS]


def error_pct(result, horizon=HORIZON):
    return 100 * np.mean(np.abs(result.series["load_mw"].mw / actual("load_mw", horizon) - 1))


def assert_sound(result, targets=TARGETS, horizon=HORIZON):
    for target in targets:
        series = result.series[target.series]
        quantiles = np.array([series.quantiles[level] for level in LEVELS])
        assert quantiles.shape == (19, horizon.count)
        assert (np.diff(quantiles, axis=0) >= 0).all()
        np.testing.assert_allclose(series.quantiles[0.5], series.mw, atol=1e-6)
        np.testing.assert_allclose(sum(series.weights.values()), 1)
        if target.kind != "load":
            assert quantiles.min() >= 0 and quantiles.max() <= target.capacity_mw
    assert (np.diff([result.net_load[level] for level in LEVELS], axis=0) >= 0).all()


@pytest.mark.parametrize("combiner", ["fuzzy", "pso", "fixed"])
def test_an_ordinary_day_is_accurate_and_not_degraded(combiner):
    result = run(combiner=combiner)
    assert_sound(result)
    assert result.notes == ()
    assert error_pct(result) < (5 if combiner == "fixed" else 3)
    assert (result.series["pv_mw"].quantiles[0.95][:6] == 0).all()


@pytest.mark.parametrize("trained", [True, False])
@pytest.mark.parametrize("issued_at", [ISSUED, ISSUED - 30 * HOUR, ISSUED + 20.5 * HOUR])
def test_no_measurement_after_the_issue_time_changes_the_forecast(issued_at, trained):
    frame = history()
    frame.loc[frame.index + HOUR > issued_at, MEASURED] *= 3
    before, after = (run(each, issued_at=issued_at, trained=trained) for each in (history(), frame))
    for name in MEASURED:
        for level in LEVELS:
            np.testing.assert_array_equal(before.series[name].quantiles[level], after.series[name].quantiles[level])
    np.testing.assert_array_equal(before.net_load_error_mw(0.99), after.net_load_error_mw(0.99))


def test_a_forecast_made_inside_the_day_follows_the_latest_measurements():
    frame, noon = history(), DAY.at(time(12))
    frame.loc[noon - 3 * HOUR :, "load_mw"] += 200
    shift = run(frame, issued_at=noon).series["load_mw"].mw - run(issued_at=noon).series["load_mw"].mw
    assert 120 < shift[12] < 200
    assert 0 < shift[23] < shift[12] / 3


def test_a_week_ahead_stays_accurate_with_widening_bands():
    week = Horizon.between(DAY.start, (DAY + 7).start, HOUR)
    result = run(horizon=week)
    assert_sound(result, horizon=week)
    assert error_pct(result, week) < 4
    width = result.series["load_mw"].quantiles[0.95] - result.series["load_mw"].quantiles[0.05]
    assert width[-24:].mean() > 1.3 * width[:24].mean()


def test_a_horizon_that_ends_at_noon_expects_an_afternoon_like_the_last():
    frame, weather = history(), list(LOAD.inputs)
    frame.loc[DAY.end :, weather] = frame[weather].shift(24) + 2
    half, whole = (run(frame, [LOAD], DAY.horizon(HOUR, hours * HOUR)) for hours in (12, 24))
    np.testing.assert_allclose(half.series["load_mw"].mw, whole.series["load_mw"].mw[:36], rtol=1e-5)


def test_a_day_of_25_hours():
    day = OperatingDay(date(2024, 10, 27), REGION.zone)
    horizon = day.horizon(HOUR)
    result = run(horizon=horizon, issued_at=day.issued_at(time(10)))
    assert horizon.count == 25
    assert error_pct(result, horizon) < 4


def test_an_hourly_bundle_serves_a_quarter_hour_plan():
    quarters = DAY.horizon(HOUR / 4, timedelta(hours=12))
    fine, coarse = run(history().resample("15min").ffill(), horizon=quarters), run()
    assert_sound(fine, horizon=quarters)
    assert fine.notes == ()
    for name in MEASURED:
        np.testing.assert_allclose(fine.series[name].mw.reshape(-1, 4).mean(axis=1), coarse.series[name].mw, atol=0.5)
    assert np.ptp(fine.series["load_mw"].mw[32:36]) > 0


def test_without_weather_members_drop_out_and_the_reserve_grows():
    usual, blind = run(), run(history()[MEASURED])
    assert_sound(blind)
    load = blind.series["load_mw"]
    assert np.isnan(load.members["trees"]).all() and not load.weights["trees"].any()
    assert error_pct(blind) < 10
    assert all(any(note.startswith(name) for note in blind.notes) for name in MEASURED)
    assert band_mw(load) > band_mw(usual.series["load_mw"])
    assert blind.net_load_error_mw(0.99).mean() > usual.net_load_error_mw(0.99).mean()


def test_a_lesser_input_can_be_done_without():
    result = run(history().drop(columns="humidity_pct"))
    assert error_pct(result) < 3
    assert len(result.notes) == 1 and "humidity_pct" in result.notes[0]


def test_weather_missing_only_in_the_look_ahead_is_no_fault():
    frame = history()
    frame.loc[DAY.end :] = np.nan
    result = run(frame)
    assert_sound(result)
    assert result.notes == ()


@pytest.mark.parametrize("days", [3, 20, 100])
def test_without_recent_load_the_bands_widen(days):
    frame = history()
    frame.loc[ISSUED - timedelta(days=days) :, "load_mw"] = np.nan
    result = run(frame)
    assert error_pct(result) < 5
    assert len(result.notes) == 1 and "measurement" in result.notes[0]
    assert band_mw(result.series["load_mw"]) > 1.2 * band_mw(run().series["load_mw"])


def test_a_load_with_nothing_to_go_on_says_what_to_import():
    with pytest.raises(InputError, match=r"load_mw.*import"):
        run(history().drop(columns="load_mw"), trained=False)


def test_a_plant_with_nothing_to_go_on_is_not_counted_on():
    result = run(history()[["load_mw"]], [LOAD, NORTH], trained=False)
    assert not result.series["north_mw"].mw.any()
    assert any("north_mw" in note and "0 MW" in note for note in result.notes)


def test_a_load_without_a_model_follows_similar_days():
    result = run(trained=False)
    assert_sound(result)
    assert error_pct(result) < 10
    assert len(result.notes) == 1 and "load_mw" in result.notes[0]


def test_outside_forecasts_alone_are_not_degraded():
    targets = [
        Target(f"{each.series}_x", each.kind, outside=each.series, capacity_mw=each.capacity_mw) for each in TARGETS
    ]
    result = run(targets=targets, trained=False)
    assert_sound(result, targets)
    assert result.notes == ()
    np.testing.assert_array_equal(result.series["north_mw_x"].mw, actual("north_mw"))


def test_a_missing_outside_forecast_is_noted():
    result = run(targets=[replace(NORTH, outside="vendor_mw")], trained=False)
    assert "vendor_mw" in result.notes[0] and "physics" in result.notes[0]


def test_a_new_plant_is_served_by_physics():
    result = run(targets=[LOAD, replace(PV, series="new_mw", capacity_mw=200)])
    assert result.notes == ()
    assert list(result.series["new_mw"].members) == ["physics"]
    assert np.abs(result.series["new_mw"].mw - 2 * actual("pv_mw")).mean() < 15


def test_a_model_of_a_much_smaller_load_is_refused():
    frame = history()
    frame["load_mw"] *= 2.7
    result = run(frame)
    assert "model is not used" in result.notes[0]
    assert result.series["load_mw"].mw.mean() == pytest.approx(2.7 * actual("load_mw").mean(), rel=0.1)


def test_a_model_from_another_time_zone_is_refused():
    result = forecast(bundle(), [LOAD], Region(ZoneInfo("Asia/Riyadh"), "ES"), history(), HORIZON, ISSUED)
    assert "Europe/Madrid" in result.notes[0]


def test_an_edited_capacity_scales_the_model_and_is_noted():
    result = run(targets=[replace(NORTH, capacity_mw=600)])
    assert result.series["north_mw"].mw.mean() == pytest.approx(2 * run().series["north_mw"].mw.mean(), rel=0.1)
    assert "scaled to 600 MW" in result.notes[0]


def test_measurements_in_the_wrong_unit_are_noted():
    frame = history()
    frame["north_mw"] *= 1000
    assert any("above its capacity" in note for note in run(frame, [NORTH]).notes)


def test_the_bands_widen_after_weeks_of_larger_errors():
    frame = history()
    frame["load_mw"] *= 1 + 0.05 * np.random.default_rng(0).standard_normal(len(frame))
    assert band_mw(run(frame, [LOAD]).series["load_mw"]) > 2 * band_mw(run().series["load_mw"])


def test_more_wind_needs_more_reserve():
    def reserve_mw(speed_ms):
        frame = history()
        frame.loc[DAY.start :, ["north.wind", "south.wind"]] = speed_ms
        return run(frame).net_load_error_mw(0.99).mean()

    assert reserve_mw(10) > 1.5 * reserve_mw(3)


def test_farms_that_err_together_need_nearly_the_sum_of_their_reserves():
    north, south, both = (run(targets=each).net_load_error_mw(0.95) for each in ([NORTH], [SOUTH], [NORTH, SOUTH]))
    assert 0.9 < both.sum() / (north + south).sum() <= 1.01


def test_the_reserve_holds_about_as_often_as_it_promises():
    frame, excess = history(), []
    net = frame["load_mw"] - frame[MEASURED[1:]].sum(axis=1)
    for day in (DAY + each for each in range(-10, 44, 2)):
        horizon = day.horizon(HOUR)
        result = run(frame, horizon=horizon, issued_at=day.issued_at(time(10)))
        point = 2 * result.series["load_mw"].mw - sum(each.mw for each in result.series.values())
        error = net.reindex(horizon.times).to_numpy() - point
        excess.append([error > result.net_load_error_mw(level) for level in (0.9, 0.99)])
    at_90, at_99 = np.hstack(excess).mean(axis=1)
    assert 0.04 < at_90 < 0.17
    assert at_99 < 0.025
