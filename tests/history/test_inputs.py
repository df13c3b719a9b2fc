import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.history import quality
from dayahead.history.inputs import gather, training_frame
from dayahead.history.screening import impossible
from dayahead.history.sources import SiteHistory
from dayahead.history.tidy import tidy, wide
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import read_series
from dayahead.system.settings.feeds import QualitySettings
from dayahead.system.targets import Target
from dayahead.system.time import DAY, HOUR, Horizon
from tests.history.sites import DAY_AHEAD, ISSUED, made_up, make_site, store

HORIZON = Horizon.between(DAY_AHEAD.start - 15 * DAY, DAY_AHEAD.end + 12 * HOUR, HOUR)
TRUTH = made_up(HORIZON.times)
POWER, WEATHER = ["load_mw", "wind_mw", "solar_mw"], ["temperature_c", "ghi_wm2"]
TWO_FEEDS = '[feeds.scada]\nkind = "folder"\npath = "in"\n[feeds.tso]\nkind = "folder"\npath = "in"\n'


def ago(hours, count=1):
    return Horizon(ISSUED - hours * HOUR, HOUR, count).times


def changed(name, times, value):
    frame = TRUTH[POWER].copy()
    frame.loc[times, name] = value
    return frame


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path)


def test_sound_history_has_no_notes_and_nothing_from_the_future(site):
    frame = changed("wind_mw", ago(60, 20), 0.0)
    frame.loc[ago(30, 20), "wind_mw"] = 180
    store(site, frame)
    store(site, TRUTH[WEATHER])
    store(site, TRUTH[WEATHER][ISSUED:] + 1, ISSUED - HOUR)
    inputs = gather(site, HORIZON, ISSUED)
    assert (inputs.notes, inputs.remarks) == ((), ())
    assert inputs.frame[POWER].dropna().equals(frame[: ISSUED - HOUR])
    assert inputs.frame["temperature_c"][ISSUED:].equals(TRUTH["temperature_c"][ISSUED:] + 1)


def test_past_days_have_the_weather_that_was_forecast_for_them_and_the_planned_day_the_latest(site):
    store(site, TRUTH[WEATHER])
    store(site, TRUTH[WEATHER][DAY_AHEAD.start - 2 * DAY :] + 1, ISSUED - 2 * DAY)
    store(site, TRUTH[WEATHER][DAY_AHEAD.start :] + 2, ISSUED + HOUR)
    found = gather(site, HORIZON, ISSUED + HOUR).frame["temperature_c"] - TRUTH["temperature_c"]
    assert found.round(6).tolist() == [0] * 13 * 24 + [1] * 48 + [2] * 36


@pytest.mark.parametrize(
    ("name", "count", "value", "note"),
    [
        ("load_mw", 2, np.nan, "missing for 2 h from 2025-06-18 14:00 to 2025-06-18 16:00: interpolated."),
        ("load_mw", 2, 3_296_596, "impossible for 2 h"),
        ("load_mw", 1, 0, "impossible for 1 h"),
        ("load_mw", 1, 2200, "a spike for 1 h"),
        ("load_mw", 2, 400, "a spike for 2 h"),
        ("solar_mw", 1, 900, "impossible for 1 h"),
        ("wind_mw", 1, -80, "impossible for 1 h"),
    ],
)
def test_a_short_fault_is_bridged_and_noted_and_the_raw_value_kept(site, name, count, value, note):
    times = ago(20, count)
    store(site, changed(name, times, value))
    inputs = gather(site, HORIZON, ISSUED)
    assert len(inputs.notes) == 1 and inputs.notes[0].startswith(f"{name} is {note}")
    assert inputs.frame[name][times].to_numpy() == pytest.approx(TRUTH[name][times].to_numpy(), rel=0.08, abs=3)
    assert SiteHistory(site).frame([name], HORIZON)[name][times].tolist() == pytest.approx([value] * count, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "value", "note"), [("load_mw", np.nan, "missing"), ("load_mw", 950, "stuck"), ("wind_mw", 77, "stuck")]
)
def test_a_long_fault_is_left_out(site, name, value, note):
    store(site, changed(name, ago(24, 9), value))
    inputs = gather(site, HORIZON, ISSUED)
    assert len(inputs.notes) == 1 and f"{name} is {note}" in inputs.notes[0] and "left out" in inputs.notes[0]
    assert inputs.frame[name][ago(23, 8)].isna().all()


def test_an_impossible_quarter_hour_does_not_hide_in_its_hour(site):
    frame = made_up(Horizon.between(HORIZON.start, ISSUED, HOUR / 4).times)[POWER]
    frame.loc[ago(5), "load_mw"] = 0
    store(site, frame)
    inputs = gather(site, HORIZON, ISSUED)
    assert "impossible for 1 h" in inputs.notes[0]
    assert inputs.frame["load_mw"][ISSUED - 5 * HOUR] == pytest.approx(TRUTH["load_mw"][ISSUED - 5 * HOUR], rel=0.03)


def test_an_old_gap_is_listed_without_degrading(site):
    store(site, changed("load_mw", ago(24 * 9), np.nan))
    inputs = gather(site, HORIZON, ISSUED)
    assert inputs.notes == () and "load_mw is missing for 1 h" in inputs.remarks[0]


@pytest.mark.parametrize(("hours", "notes"), [(3, []), (30, ["is stale"]), (24 * 20, ["has no usable value"])])
def test_measurements_may_be_late_but_not_stale_and_a_series_never_had_is_not_missed(site, hours, notes):
    store(site, made_up(ago(hours + 48, 48))[["load_mw"]])
    found = gather(site, HORIZON, ISSUED).notes
    assert len(found) == len(notes) and all(f"load_mw {note}" in found[0] for note in notes)


@pytest.mark.parametrize(
    ("age_h", "until", "note"),
    [
        (None, None, "There is no weather forecast for the site on 2025-06-20."),
        (40, HORIZON.end, "The weather forecast for the site is stale: it is 40 h old."),
        (2, DAY_AHEAD.start + 11 * HOUR, "temperature_c is missing for 12 h from 2025-06-20 12:00"),
    ],
)
def test_absent_stale_or_short_weather_is_noted_once(site, age_h, until, note):
    store(site, TRUTH[POWER + WEATHER])
    if age_h:
        store(site, TRUTH[["temperature_c"]][ISSUED:until], ISSUED - age_h * HOUR)
    notes = gather(site, HORIZON, ISSUED).notes
    assert len(notes) == 1 and notes[0].startswith(note)


def test_a_newer_forecast_from_a_feed_beats_an_imported_one(tmp_path):
    site = make_site(tmp_path, TWO_FEEDS)
    store(site, TRUTH[WEATHER], ISSUED - 5 * HOUR)
    store(site, TRUTH[WEATHER][DAY_AHEAD.start :] + 2, ISSUED - HOUR, "scada:")
    inputs = gather(site, HORIZON, ISSUED)
    difference = (inputs.frame["temperature_c"] - TRUTH["temperature_c"]).round(6)
    assert inputs.notes == () and difference.tolist() == np.where(HORIZON.times >= DAY_AHEAD.start, 2, 0).tolist()


@pytest.mark.parametrize(("lead_h", "missed"), [(40, True), (6, False)])
def test_an_outside_forecast_is_missed_only_if_it_usually_comes_in_time(site, lead_h, missed):
    store(site, TRUTH[POWER])
    yesterday = TRUTH[["load_mw"]][DAY_AHEAD.start - DAY : DAY_AHEAD.start - HOUR]
    store(site, yesterday.set_axis(["load_forecast_mw"], axis=1), DAY_AHEAD.start - (lead_h + 24 * missed) * HOUR)
    notes = gather(site, HORIZON, ISSUED).notes
    assert [note.startswith("load_forecast_mw is missing for 24 h") for note in notes] == [True] * missed


def test_fallbacks_step_in_in_order_and_are_noted(tmp_path):
    mapping = '[series]\nload_mw = ["scada:north_mw + scada:south_mw", "tso:load_mw"]\n'
    site = make_site(tmp_path, TWO_FEEDS + mapping, plants=())
    halves = pd.DataFrame({"north_mw": TRUTH["load_mw"] / 2, "south_mw": TRUTH["load_mw"] / 2})[: ISSUED - 3 * HOUR]
    halves.loc[ago(30, 5), "south_mw"] = np.nan
    store(site, halves, prefix="scada:")
    store(site, TRUTH[["load_mw"]] + 10, prefix="tso:")
    inputs = gather(site, HORIZON, ISSUED)
    assert inputs.notes == (
        "load_mw is missing for 5 h from 2025-06-18 04:00 to 2025-06-18 09:00: taken from tso:load_mw.",
    )
    difference = (inputs.frame["load_mw"] - TRUTH["load_mw"]).round(6)
    assert difference[difference > 0].index.equals(ago(30, 5).append(ago(2, 2)))


def test_a_dead_first_feed_is_noted_while_a_fallback_carries_on(tmp_path):
    site = make_site(tmp_path, TWO_FEEDS, plants=())
    store(site, TRUTH[["load_mw"]][: ISSUED - 11 * HOUR], prefix="scada:")
    store(site, TRUTH[["load_mw"]], prefix="tso:")
    (note,) = gather(site, HORIZON, ISSUED).notes
    assert "missing for 10 h" in note and "taken from tso:load_mw" in note


def test_a_first_feed_that_never_delivered_still_makes_the_second_a_fallback(tmp_path):
    site = make_site(tmp_path, TWO_FEEDS + '[series]\nload_mw = ["scada:a + scada:b", "tso:load_mw"]', plants=())
    store(site, TRUTH[["load_mw"]].set_axis(["a"], axis=1), prefix="scada:")
    store(site, TRUTH[["load_mw"]], prefix="tso:")
    assert "taken from tso:load_mw" in gather(site, HORIZON, ISSUED).notes[0]


def test_a_plant_that_joins_a_pattern_later_does_not_erase_the_past(tmp_path):
    site = make_site(tmp_path, TWO_FEEDS + '[series]\nwind_mw = "tso:wind_*_mw"')
    parts = pd.DataFrame({"wind_onshore_mw": 5.0, "wind_offshore_mw": [np.nan, 2, np.nan, 2]}, ago(4, 4))
    store(site, parts, prefix="tso:")
    found = SiteHistory(site).frame(["wind_mw"], HORIZON)["wind_mw"][ago(4, 4)]
    assert found.tolist() == pytest.approx([5, 7, np.nan, 7], nan_ok=True)


def test_the_same_inputs_come_back_after_a_backfill(site):
    store(site, changed("load_mw", ago(20, 9), np.nan))
    first = gather(site, HORIZON, ISSUED)
    store(site, TRUTH)
    again = gather(site, HORIZON, ISSUED, first.stored_by)
    assert again.frame.equals(first.frame) and (again.notes, again.targets) == (first.notes, first.targets)
    assert not gather(site, HORIZON, ISSUED).frame.equals(first.frame)


def test_training_sees_the_forecast_of_the_issue_time_and_no_doubtful_target(site):
    store(site, changed("load_mw", ago(20), 2500))
    store(site, TRUTH[WEATHER])
    day = TRUTH[DAY_AHEAD.start : DAY_AHEAD.end - HOUR]
    store(site, day[WEATHER] + 1, ISSUED)
    store(site, day[WEATHER] + 2, ISSUED + HOUR)
    store(site, day[["wind_mw"]].set_axis(["wind_forecast_mw"], axis=1), ISSUED + HOUR)
    inputs = training_frame(site)
    difference = (inputs.frame["temperature_c"] - TRUTH["temperature_c"]).round(6)
    assert difference.tolist() == HORIZON.times.isin(day.index).astype(int).tolist()
    assert inputs.frame.index[inputs.frame["load_mw"].isna()].equals(ago(20))
    assert [target.outside for target in inputs.targets] == [None] * 3
    assert training_frame(site, ISSUED).frame.index[-1] == ISSUED - HOUR


def test_training_without_history_says_how_to_get_some(site):
    with pytest.raises(InputError, match="dayahead import"):
        training_frame(site)


@pytest.mark.parametrize("file", ["system_spain", "system_luxembourg", "load_victoria", "load_arizona"])
def test_real_series_raise_hardly_an_alarm(shared, file):
    frame = wide(read_series(shared / "data" / "series" / f"{file}.csv.gz", SeriesOptions()).rows, HOUR)
    horizon = Horizon(frame.index[0], HOUR, len(frame))
    for name in frame.columns.intersection(POWER):
        values = frame[name]
        target = Target(name, name.removesuffix("_mw"), capacity_mw=values.max())
        flagged = impossible(
            tidy(name, frame.index, values, HOUR), target, values, DAY_AHEAD.zone, forecast=False
        ).sum()
        flagged += sum(
            test(values, target, horizon, QualitySettings()).sum() for test in (quality.stuck, quality.spikes)
        )
        assert flagged <= len(frame) / 2000, name
