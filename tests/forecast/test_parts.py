from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from dayahead.errors import InputError
from dayahead.forecast import adaptation, net_load
from dayahead.forecast.calendar import Days
from dayahead.forecast.features.known import Timebase
from dayahead.forecast.features.table import Scale
from dayahead.forecast.features.weather import read_weather, variable_for
from dayahead.forecast.physics import physical_share, wind_share
from dayahead.forecast.resample import regridded
from dayahead.forecast.result import KNOTS
from dayahead.system.assets import PvPlant, WindFarm
from dayahead.system.targets import Region, Target
from dayahead.system.time import HOUR, Horizon, OperatingDay

MADRID, RIYADH = ZoneInfo("Europe/Madrid"), ZoneInfo("Asia/Riyadh")


def timebase_of(first, days, zone=MADRID, step=HOUR):
    day = OperatingDay(first, zone)
    return Timebase(Horizon.between(day.start, (day + days).start, step), zone, time(10))


@pytest.mark.parametrize("first", [date(2024, 3, 22), date(2024, 10, 18)])
def test_lags_and_cuts_keep_the_clock_across_a_change(first):
    timebase = timebase_of(first, 14, step=HOUR / 2)
    local, last_day = timebase.times.tz_convert(MADRID), timebase.day == 13
    assert (local[timebase.days_before(7)[last_day]].time == local[last_day].time).all()
    assert set(local[timebase.cut[timebase.day > 0]].time) == {time(9)}
    assert (timebase.day[timebase.cut] == np.maximum(timebase.day - 1, 0)).all()


def test_saudi_days():
    timebase = timebase_of(date(2024, 3, 1), 120, RIYADH)
    days = Days(timebase, Region(RIYADH, "SA", {date(2024, 5, 1): "exams"}))

    def on(flags):
        return sorted(set(timebase.times.tz_convert(RIYADH).date[flags[days.of_row]]))

    assert {day.strftime("%a") for day in on(days.weekend)} == {"Fri", "Sat"}
    assert on(days.seasons["ramadan"])[::29] == [date(2024, 3, 11), date(2024, 4, 9)]
    assert date(2024, 6, 15) in on(days.seasons["hajj"])
    assert on(days.labels["exams"]) == [date(2024, 5, 1)]


def test_a_holiday_is_like_a_sunday_and_the_next_workday_skips_it():
    timebase = timebase_of(date(2024, 4, 20), 14)
    back = Days(timebase, Region(MADRID, "ES")).similar(1)[0]
    assert (back[timebase.day == 11][0], back[timebase.day == 13][0]) == (3, 3)  # Wednesday 1 May, and Friday 3 May


def test_an_unknown_country_is_an_input_error():
    with pytest.raises(InputError, match="ISO 3166"):
        Days(timebase_of(date(2024, 1, 1), 2), Region(MADRID, "XX"))


def test_wind_components_become_a_speed_and_a_direction():
    timebase = timebase_of(date(2024, 1, 1), 1)
    frame = pd.DataFrame({"u100_ms": 3.0, "v100_ms": -4.0, "wind_speed_10m_ms": 2.0}, timebase.times)
    weather = read_weather({name: name for name in frame}, frame, timebase)
    assert weather[variable_for("wind", weather)][0] == 5
    assert weather["wind_direction_100m.north"][0] == pytest.approx(0.8)


@given(st.floats(-5e4, 5e4), st.booleans())
def test_the_working_unit_is_reversible_even_below_zero(mw, logarithmic):
    scale = Scale(np.array([900.0]), logarithmic)
    assert scale.to_mw(scale.from_mw(np.array([mw])))[0] == pytest.approx(mw, abs=1e-6)


def test_the_power_curve():
    calm, half, full, storm = wind_share(WindFarm(), np.array([1.0, 9.5, 17.0, 40.0]), 100)
    assert (calm, full, storm) == pytest.approx((0, 0.9, 0), abs=0.01)
    assert half == pytest.approx(0.9 * (9.5**3 - 27) / (12**3 - 27), abs=0.02)
    assert wind_share(WindFarm(), np.array([9.5 / 10 ** (1 / 7)]), 10)[0] == pytest.approx(half)


def test_heat_and_dust_cost_a_pv_plant_output():
    timebase = timebase_of(date(2024, 3, 20), 1, RIYADH)

    def share(air_c, soiling):
        target = Target("pv", "solar", latitude=24.5, longitude=39.6, physics=PvPlant(soiling=soiling))
        return physical_share(target, {"ghi_wm2": np.full(24, 700.0), "temperature_c": np.full(24, air_c)}, timebase)

    assert 0.65 < share(20.0, 0)[12] < 0.85
    assert share(40.0, 0)[12] / share(20.0, 0)[12] == pytest.approx(0.915, abs=0.01)
    assert share(20.0, 0.1)[12] / share(20.0, 0)[12] == pytest.approx(0.9, abs=0.01)
    assert not share(20.0, 0)[:5].any()


@given(st.lists(st.integers(-100, 1000), min_size=2, max_size=12), st.sampled_from([2, 4, 6]))
def test_a_finer_step_keeps_each_hours_energy(values, parts):
    hours = Horizon(datetime(2024, 1, 1, tzinfo=UTC), HOUR, len(values))
    fine = Horizon(hours.start, timedelta(minutes=60 // parts), parts * len(values))
    refined = regridded(np.array(values, float), hours, fine)
    np.testing.assert_allclose(regridded(refined, fine, hours), values, atol=1e-6)
    assert min(values) < 0 or refined.min() >= 0


def test_the_band_factor_restores_coverage():
    timebase = timebase_of(date(2024, 1, 1), 120)
    excess = 2 * np.random.default_rng(0).standard_normal(len(timebase.rows)) / ndtri(0.95)
    held = np.abs(excess) <= adaptation.band_factor(excess, timebase, prior_days=1)
    assert held[timebase.day > 30].mean() == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("correlation", [-0.6, 0.0, 0.9])
def test_net_load_error_matches_the_sum_of_two_normals(correlation):
    targets = [Target("load", "load"), Target("wind", "wind")]
    offsets = [deviation * ndtri(KNOTS)[None] for deviation in (30, 40)]
    errors = net_load.net_load_errors_mw(targets, offsets, np.array([[1, correlation], [correlation, 1]]))
    expected = ndtri(0.95) * np.sqrt(30**2 + 40**2 - 2 * correlation * 30 * 40)
    assert np.quantile(errors, 0.95) == pytest.approx(expected, rel=0.04)
