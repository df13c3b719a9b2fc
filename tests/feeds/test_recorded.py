"""Recorded replies give their known values through `dayahead read --feed`."""

import io

import pandas as pd
import pytest
from pytest import approx

KNOT = 0.514444


@pytest.fixture
def run(shared, dayahead):
    def call(sample):
        feed = sample.partition("/")[0].removesuffix("weather")
        return dayahead("read", shared / "feeds" / "samples" / sample, "--feed", feed)

    return call


@pytest.fixture
def read(run):
    def call(sample):
        outcome = run(sample)
        assert outcome.status == 0, outcome.err
        rows = pd.read_csv(io.StringIO(outcome.out), parse_dates=["time"])
        return rows.pivot(index="time", columns="series", values="value")

    return call


VALUES = {
    "open-meteo/archive_berlin_utc.json": [
        ("temperature_c", "2024-01-01 00:00", 5.0),
        ("temperature_c", "2024-01-02 23:00", 8.0),
    ],
    "open-meteo/forecast_toronto_dst_imperial.json": [
        ("temperature_c", "2026-03-08 07:00", 5.333),
        ("wind_speed_10m_ms", "2026-03-09 17:00", 5.454),
    ],
    "open-meteo/forecast_15min_irradiance.json": [
        ("ghi_instant_wm2", "2025-02-24 11:00", 369.3),
        ("temperature_c", "2025-02-24 11:00", -11.3),
        ("wind_speed_10m_ms", "2025-02-24 11:00", 3.694),
    ],
    "open-meteo/satellite_hourly_mean_irradiance.json": [("ghi_wm2", "2026-09-30 09:00", 448.7)],
    "open-meteo/previous_runs_two_models.json": [
        ("temperature_c_previous_day1_icon_seamless", "2026-10-03 18:00", 13.6),
        ("temperature_c_previous_day1_gfs_seamless", "2026-10-03 18:00", 14.7),
    ],
    "open-meteo/multi_location.json": [
        (f"place_{n}.temperature_c", "2026-10-06 08:30", value) for n, value in enumerate([15.9, 10.1, 10.3, 10.3], 1)
    ],
    "entsoe/load_actual_NL_15min.xml": [
        ("load_mw", "2024-09-01 22:00", 12156.45),
        ("load_mw", "2024-09-02 15:45", 15342.02),
    ],
    "entsoe/load_forecast_NL_15min.xml": [
        ("load_forecast_mw", "2024-09-01 22:00", 11120.58),
        ("load_forecast_mw", "2024-09-02 21:45", 11663.96),
    ],
    "entsoe/load_actual_CZ_60min.xml": [
        ("load_mw", "2023-03-03 00:00", 7146.17),
        ("load_mw", "2023-03-03 07:00", 9304.36),
    ],
    "entsoe/generation_FR_a03_split_periods.xml": [("oil_mw", "2024-06-15 21:00", 124)],
    "entsoe/generation_NL_a03_in_and_out.xml": [
        ("wind_onshore_mw", "2024-09-01 22:00", 975.28),
        ("wind_onshore_consumption_mw", "2024-09-01 22:00", 1.23),
    ],
    "entsoe/wind_solar_forecast_NL_a03.xml": [("solar_forecast_mw", "2024-09-02 13:00", 3585)],
    "entsoe/prices_DE_15min_and_60min.xml": [("price_60min_eur_per_mwh", "2024-10-06 12:00", -0.01)],
    "eia/region_demand_nulls.json": [("PJM.load_mw", "2022-12-31 23:00", 88145)],
    "eia/fuel_type_BANC_spike.json": [
        ("gas_mw", f"2019-07-25 0{hour}:00", value) for hour, value in enumerate([1636, 3296596, 3296432, 1424], 1)
    ],
    "eia/interchange_string_values.json": [("CISO-WALC.interchange_mw", "2024-01-01 07:00", -192)],
    "aviationweather/metar_us.json": [
        ("KLAX.temperature_c", "2026-07-29 13:53", 21.7),
        ("KLAX.wind_direction_10m_deg", "2026-07-29 13:53", 90),
        ("KLAX.wind_speed_10m_ms", "2026-07-29 13:53", 5 * KNOT),
    ],
    "aviationweather/taf_KJFK_fm_tempo_prob.json": [
        ("wind_direction_10m_deg", "2026-07-29 20:00", 320),
        ("wind_speed_10m_ms", "2026-07-29 20:00", 10 * KNOT),
    ],
    "aviationweather/taf_asia_becmg.json": [
        ("RCTP.wind_direction_10m_deg", f"2026-10-18 {hour:02}:00", value)
        for hour, value in ((1, 170), (4, 340), (9, 340))
    ],
    "aviationweather/metar_raw_2026-08-06.txt": [
        ("OEJN.wind_direction_10m_deg", "2026-08-06 05:00", 340),
        ("OEJN.wind_speed_10m_ms", "2026-08-06 05:00", 8 * KNOT),
        ("OEJN.temperature_c", "2026-08-06 05:00", 34),
        ("OEJN.dew_point_c", "2026-08-06 05:00", 25),
        ("OEJN.pressure_msl_hpa", "2026-08-06 05:00", 1002),
    ],
    "aviationweather/taf_raw_2026-08-06.txt": [
        ("OEJN.wind_speed_10m_ms", "2026-08-06 06:00", 18 * KNOT),
        ("OEJN.wind_direction_10m_deg", "2026-08-06 12:00", 300),
        ("OEJN.wind_direction_10m_deg", "2026-08-06 20:00", 350),
        ("OEJN.wind_speed_10m_ms", "2026-08-06 20:00", 10 * KNOT),
        ("OEJN.wind_speed_10m_ms", "2026-08-07 11:00", 16 * KNOT),
        ("LGAV.wind_gust_10m_ms", "2026-08-06 06:00", 28 * KNOT),
    ],
    "aviationweather/metar_raw_mps_2016-08-18.txt": [
        ("wind_speed_10m_ms", "2016-08-18 19:00", 3),
        ("wind_direction_10m_deg", "2016-08-18 19:00", 360),
        ("temperature_c", "2016-08-18 19:00", 17),
    ],
    "aviationweather/taf_raw_mps_2016-08-18.txt": [
        ("wind_speed_10m_ms", "2016-08-18 18:00", 2),
        ("wind_speed_10m_ms", "2016-08-19 12:00", 3),
    ],
}
TOTALS = {
    "entsoe/load_actual_NL_15min.xml": [("load_mw", 96, 4 * 323_519.68)],
    "entsoe/load_forecast_NL_15min.xml": [("load_forecast_mw", 96, 4 * 252_027.62)],
    "entsoe/generation_FR_a03_split_periods.xml": [
        ("hard_coal_mw", 24, 0),
        ("oil_mw", 24, 3459),
        ("solar_mw", 24, 69_960),
        ("pumped_storage_mw", 8, 13_945),
        ("pumped_storage_consumption_mw", 16, 25_814),
    ],
    "entsoe/generation_NL_a03_in_and_out.xml": [("solar_mw", 96, 4 * 2458.74)],
    "entsoe/wind_solar_forecast_NL_a03.xml": [
        ("solar_forecast_mw", 96, 4 * 26_648),
        ("wind_offshore_forecast_mw", 96, 4 * 4838),
        ("wind_onshore_forecast_mw", 96, 4 * 14_407),
    ],
}


@pytest.mark.parametrize("sample", VALUES)
def test_values(read, sample):
    frame = read(sample)
    for series, time, value in VALUES[sample]:
        assert frame[series][time] == approx(value, abs=1e-3), (series, time)
    for series, count, total in TOTALS.get(sample, ()):
        assert (frame[series].count(), frame[series].sum()) == (count, approx(total, abs=2)), series


def test_gaps_stay_gaps_and_clock_changes_are_just_shorter_and_longer_days(read):
    load = read("entsoe/load_actual_2020_dst_and_gaps.xml")["load_mw"]
    assert len(load) == 8734 and load["2020-09-11 20:00":"2020-09-11 21:00"].empty
    local = load.tz_convert("Europe/Podgorica")
    assert (len(local["2020-03-29"]), local["2020-03-29"].sum()) == (23, approx(8773, abs=0.5))
    assert (len(local["2020-10-25"]), local["2020-10-25"].sum()) == (25, approx(8573, abs=0.5))


def test_hours_of_eia_are_named_after_their_end_and_nulls_are_absent(read):
    demand = read("eia/region_demand_nulls.json")
    assert demand["PJM.load_mw"]["2023-01-01"].sum() == 1_848_775
    assert demand["HST.load_mw"]["2023-01-01 03:00":"2023-01-01 04:00"].isna().all()
    pages = read("eia/fuel_type_page1.json").combine_first(read("eia/fuel_type_page2.json"))
    assert pages["ERCO.wind_mw"]["2023-01-01"].sum() == 393_937
    assert (pages.count().sum(), (pages < 0).sum().sum()) == (9698, 302)
    assert read("eia/interchange_string_values.json").sum().sum() == -73_764


def test_daily_values_and_the_end_of_a_taf(read):
    highs = read("open-meteo/multi_location_daily_nulls.json")["place_2.temperature_max_c"].dropna()
    assert len(highs) == 15 and highs.iloc[-1] == approx((68.8 - 32) / 1.8, abs=1e-3)
    last = read("aviationweather/taf_asia_becmg.json")["RCSS.wind_speed_10m_ms"].last_valid_index()
    assert last == pd.Timestamp("2026-10-18 23:00Z")


@pytest.mark.parametrize(
    ("sample", "status", "message"),
    [
        ("open-meteo/not_covered_bare_nan.txt", 2, "does not cover"),
        ("open-meteo/error_past_days.json", 2, "Past days is invalid"),
        ("eia/error_403_key_missing.json", 2, "API_KEY_MISSING"),
        ("entsoe/ack_no_data_http200.xml", 0, "no data"),
        ("entsoe/ack_bad_area_http200.xml", 0, "area or station is wrong"),
    ],
)
def test_a_reply_without_data_says_why(run, sample, status, message):
    outcome = run(sample)
    assert outcome.status == status and message in outcome.err
    assert len(outcome.out.splitlines()) <= 1
