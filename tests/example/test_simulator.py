from collections import Counter
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from dayahead.example.simulator import simulate
from dayahead.example.stand_in import TABLES
from dayahead.system.site import load_site


@pytest.fixture(scope="module")
def year():
    return simulate(datetime(2025, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC))


@pytest.fixture(scope="module")
def measured(year):
    return (
        year[year.known_at > year.time].pivot(index="time", columns="series", values="value").tz_convert("Asia/Riyadh")
    )


def test_the_fleet_is_that_of_the_thesis():
    site = load_site(TABLES)
    count = Counter(unit.station for unit in site.units)
    mw = {station: round(sum(unit.max_mw for unit in site.units if unit.station == station)) for station in count}
    assert {station: (count[station], mw[station]) for station in count} == {
        "Jeddah": (39, 4026),
        "Rabigh": (54, 8056),
        "Shoiba": (29, 6738),
        "Makkah": (14, 666),
        "Medina": (8, 293),
        "Taif": (6, 100),
        "Yanbu": (3, 45),
    }
    assert [plant.target.capacity_mw for plant in site.plants] == [600] * 4 + [90] * 2


def test_a_stretch_is_the_same_whatever_surrounds_it(year):
    start, end = datetime(2025, 6, 3, 7, tzinfo=UTC), datetime(2025, 6, 9, 2, tzinfo=UTC)
    expected = year[(year.time >= start) & (year.known_at <= end)].reset_index(drop=True)
    pd.testing.assert_frame_equal(simulate(start, end), expected)


@pytest.mark.parametrize("year_number", [1800, 1969, 2200])
def test_any_date_can_be_simulated(year_number):
    start = datetime(year_number, 12, 28, tzinfo=UTC)
    values = simulate(start, start + timedelta(days=7))
    assert values[values.series == "load_mw"].value.between(4000, 12_000).sum() == 7 * 24


def test_load_follows_heat_the_weekend_and_ramadan(measured):
    load = measured.load_mw
    assert 14_000 < load.max() < 16_500
    assert load["2025-07"].mean() > 1.5 * load["2025-01"].mean()
    noon = load[load.index.hour == 12].groupby(lambda time: time.weekday()).mean()
    assert noon[4] < noon[5] < noon[6] - 200
    by_day = load.groupby([load.index.strftime("%F"), load.index.hour]).first().unstack()
    night_over_morning = by_day[1] - by_day[8]
    assert (
        night_over_morning["2025-03-02":"2025-03-28"].mean()
        > night_over_morning["2025-02-01":"2025-02-28"].mean() + 700
    )  # Ramadan


def test_wind_has_a_sea_breeze_and_dust_dims_the_panels(measured):
    by_hour = measured.rabigh_north_wind_mw.groupby(lambda time: time.hour).mean()
    assert by_hour[15] > 1.5 * by_hour[4]
    noon = measured[measured.index.hour == 12]
    dusty = noon["medina.dust_pu"] > 0.3
    assert noon.medina_pv_mw[dusty].mean() < 0.85 * noon.medina_pv_mw[~dusty].mean()


def test_weather_forecasts_err_more_the_further_they_look(year, measured):
    name = "rabigh_north.wind_speed_100m_ms"
    runs = year[(year.series == name) & (year.known_at <= year.time)]
    error = runs.value - measured[name].reindex(runs.time).to_numpy()
    spread = error.groupby((runs.time - runs.known_at).dt.days).std()
    assert spread.is_monotonic_increasing
    assert 1.2 < spread[1] < 2.2
