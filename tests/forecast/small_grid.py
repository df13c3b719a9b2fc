"""A small simulated grid, a load, two wind farms and a PV plant, and a quickly trained bundle for it."""

from datetime import date, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from dayahead.forecast.engine import LOOKBACK, forecast
from dayahead.forecast.features.known import Timebase
from dayahead.forecast.physics import physical_share
from dayahead.system.assets import PvPlant, WindFarm
from dayahead.system.targets import Region, Target
from dayahead.system.time import HOUR, Horizon, OperatingDay
from dayahead_training.forecasting.fit import fit_bundle

REGION = Region(ZoneInfo("Europe/Madrid"), "ES")
PLACE = {"latitude": 40.4, "longitude": -3.7}
LOAD = Target("load_mw", "load", {"temperature_c": "temperature_c", "humidity_pct": "humidity_pct"}, **PLACE)
NORTH, SOUTH = (
    Target(f"{name}_mw", "wind", {"wind_speed_100m_ms": f"{name}.wind"}, capacity_mw=300, physics=WindFarm())
    for name in ("north", "south")
)
PV = Target("pv_mw", "solar", {"cloud_cover_pct": "cloud_cover_pct"}, capacity_mw=100, physics=PvPlant(), **PLACE)
TARGETS = (LOAD, NORTH, SOUTH, PV)
TRAINED_UNTIL = OperatingDay(date(2024, 8, 20), REGION.zone).start
DAY = OperatingDay(date(2024, 10, 9), REGION.zone)
ISSUED = DAY.issued_at(time(10))
HORIZON = DAY.horizon(HOUR, timedelta(hours=12))


@cache
def _history():
    grid = Horizon(OperatingDay(date(2024, 3, 1), REGION.zone).start, HOUR, 24 * 270)
    timebase, random = Timebase(grid, REGION.zone, time(10)), np.random.default_rng(1)

    def drift(hours):
        keep = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(grid.count))

    daily = np.sin(2 * np.pi * (timebase.hour - 9) / 24)
    air = 20 + 5 * daily + 5 * drift(60)
    weekend = timebase.times.tz_convert(REGION.zone).dayofweek >= 5
    frame = {"temperature_c": air, "humidity_pct": 50 + 10 * drift(30)}
    frame["load_mw"] = (2000 + 300 * daily - 250 * weekend + 40 * np.maximum(air - 18, 0)) * (1 + 0.015 * drift(4))
    wind, surprise = 8 + 3 * drift(20), drift(4)
    for farm in (NORTH, SOUTH):
        frame[farm.inputs["wind_speed_100m_ms"]] = speed = np.abs(wind + drift(10))
        actual = {"wind_speed_100m_ms": np.abs(speed + surprise + 0.4 * drift(4))}
        frame[farm.series] = 300 * physical_share(farm, actual, timebase)
    frame["cloud_cover_pct"] = cloud = np.clip(50 + 35 * drift(20), 0, 100)
    frame["pv_mw"] = 100 * physical_share(PV, {"cloud_cover_pct": cloud + 12 * drift(3)}, timebase)
    return pd.DataFrame(frame, timebase.times)


def history():
    return _history().copy()


@cache
def bundle():
    return fit_bundle(TARGETS, REGION, history()[: TRAINED_UNTIL - HOUR], effort=0.15)


def run(frame=None, targets=TARGETS, horizon=HORIZON, issued_at=ISSUED, trained=True, **options):
    """A forecast from a frame that still holds the measurements to come."""
    frame = history() if frame is None else frame
    frame = frame[horizon.start - LOOKBACK : horizon.end - horizon.step]
    return forecast(bundle() if trained else None, targets, REGION, frame, horizon, issued_at, **options)


def actual(series, horizon=HORIZON):
    return _history()[series].reindex(horizon.times).to_numpy()


def band_mw(series):
    return float(np.mean(series.quantiles[0.95] - series.quantiles[0.05]))
