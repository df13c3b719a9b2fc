"""Exports, loads that pass zero, very small grids, and inputs that a model was trained without."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dayahead.forecast.engine import forecast
from dayahead.forecast.paths import draw_paths
from dayahead.system.targets import Target
from dayahead.system.time import HOUR
from dayahead_training.forecasting.fit import fit_bundle
from dayahead_training.forecasting.hindcast import hindcast
from dayahead_training.forecasting.report.backtest import Report
from tests.forecast.small_grid import DAY, HORIZON, ISSUED, LOAD, NORTH, REGION, TRAINED_UNTIL, actual, history, run

TIE = Target("tie_mw", "other", capacity_mw=100)
ISLAND = replace(LOAD, inputs=LOAD.inputs | {"cloud_cover_pct": "cloud_cover_pct"})
GIVEN = replace(LOAD, outside="given_mw")


@pytest.mark.parametrize("trained", [True, False])
@pytest.mark.parametrize("source", ["tie_mw", "tie_forecast_mw"])
def test_an_export_stays_negative_in_the_forecast_its_band_and_its_paths(source, trained):
    frame = history().assign(**{source: -80.0})
    result = run(frame, [LOAD, replace(TIE, outside="tie_forecast_mw")], trained=trained)
    tie = result.series["tie_mw"]
    np.testing.assert_allclose(tie.mw, -80)
    assert (tie.knots_mw >= -100).all() and (tie.quantiles[0.05] < -80).all() and (tie.quantiles[0.95] < -50).all()
    assert np.median(draw_paths(result, 1, 200)["tie_mw"]) == pytest.approx(-80, abs=2)
    np.testing.assert_allclose(result.net_load[0.5], result.series["load_mw"].mw + 80, rtol=0.01)


def test_a_forecast_beyond_the_capacity_is_held_to_it_with_a_warning():
    result = run(history().assign(given_mw=-110.0), [replace(TIE, outside="given_mw")], trained=False)
    np.testing.assert_allclose(result.series["tie_mw"].mw, -100)
    assert result.warnings == ("given_mw is beyond the capacity of 100 MW for 36 h, and is held to it.",)


def island():
    """About 400 kW, with rooftop solar that takes it below zero on most days."""
    frame = history()
    return frame.assign(load_mw=(frame["load_mw"] - 36 * frame["pv_mw"]) / 5000)


@cache
def island_bundle():
    return fit_bundle([ISLAND], REGION, island()[: TRAINED_UNTIL - HOUR], effort=0.1)


@pytest.mark.parametrize("trained", [True, False])
def test_a_small_load_that_passes_zero_has_sane_forecasts_and_bands(trained):
    frame, bundle = island(), island_bundle() if trained else None
    table = hindcast(bundle, ISLAND, REGION, frame, (DAY + -40).date, DAY.date)
    low = table[table["actual"] < 0.05]
    assert (low["actual"] < 0).sum() > 50 and (low["forecast"] < 0).sum() > 50
    assert (low["forecast"] - low["actual"]).abs().mean() < (0.06 if trained else 0.15)
    assert low["actual"].between(low["q05"], low["q95"]).mean() > 0.7
    assert Report(table, ISLAND, REGION.zone, "island").figures()[0][0] == "WAPE"
    result = forecast(bundle, [ISLAND], REGION, frame, HORIZON, ISSUED)
    assert np.abs(result.series["load_mw"].knots_mw).max() < (1 if trained else 2)
    assert len(result.notes) == (not trained)


def test_a_model_of_a_load_that_never_neared_zero_is_refused_once_it_does():
    frame = history()
    frame["load_mw"] += 500 - 45 * frame["pv_mw"]
    assert "stayed well above zero" in run(frame, [LOAD]).notes[0]


def test_an_outside_forecast_that_came_after_training_is_followed_where_it_has_values():
    frame = history()
    frame["given_mw"] = 1.5 * frame["load_mw"][DAY.start : DAY.start + 5 * HOUR]
    result, without = run(frame, [GIVEN]), run(targets=[LOAD])
    load = result.series["load_mw"]
    np.testing.assert_allclose(load.mw[:6], 1.5 * actual("load_mw")[:6])
    np.testing.assert_allclose(load.mw[6:], without.series["load_mw"].mw[6:])
    np.testing.assert_allclose(sum(load.weights.values()), 1)
    assert result.notes == () and "given_mw, which gets 100% of the weight in the 6 h" in result.warnings[0]


@pytest.mark.parametrize(("error", "weights"), [(0.001, (0.95, 1)), (0.3, (0.05, 0.1))])
def test_with_a_record_it_is_weighed_by_its_errors(error, weights):
    frame = history()
    frame["given_mw"] = frame["load_mw"] * (1 + error)
    load = run(frame, [GIVEN]).series["load_mw"]
    assert weights[0] < load.weights["outside"][0] < weights[1]
    assert (np.diff(load.knots_mw) >= 0).all()


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_one_in_the_wrong_unit_degrades_the_plan(factor):
    frame = history()
    frame["given_mw"] = factor * frame["load_mw"][DAY.start :]
    assert any("given_mw moves the model's forecast" in note for note in run(frame, [GIVEN]).notes)


def test_weather_that_no_forecast_reads_is_named_with_the_reason():
    assert run().unused_weather == {}
    assert "trained without" in run(targets=[ISLAND]).unused_weather["cloud_cover_pct"]
    assert set(run(targets=[LOAD, NORTH], trained=False).unused_weather) == {"temperature_c", "humidity_pct"}
