"""The example's simulated measurements and weather forecasts, as history stores them."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.example import power
from dayahead.example.weather import Hours, Place, forecast_driver, observed, weather

RUN_HOUR_UTC = 6
RUN_DAYS = 4
"""A weather forecast arrives each day at `RUN_HOUR_UTC` and reaches `RUN_DAYS` ahead."""

CITY = Place("jeddah", 21.54, 39.17, 29.0, 5.3, 5.0, 19.5, 5.0, 2.5)
WIND_FARMS = (
    Place("rabigh_north", 22.95, 38.95, 28.5, 5.5, 5.0, 19.0, 7.4, 2.2),
    Place("rabigh_south", 22.60, 39.10, 28.5, 5.5, 5.0, 19.0, 7.1, 2.2),
    Place("shoiba_north", 20.80, 39.45, 29.5, 4.8, 4.5, 20.5, 6.9, 2.5),
    Place("shoiba_south", 20.55, 39.70, 29.5, 4.8, 4.5, 20.5, 6.7, 2.5),
)
PV_PLANTS = (
    Place("medina", 24.47, 39.61, 28.0, 9.0, 6.5, 3.0, 4.5, 0.0),
    Place("taif", 21.27, 40.42, 23.0, 6.5, 6.5, 7.0, 4.5, 0.0),
)
WIND_FARM_MW, PV_PLANT_MW = 600, 90
_REPORTED = {
    CITY: ("temperature_c", "humidity_pct"),
    **dict.fromkeys(WIND_FARMS, ("temperature_c", "wind_speed_100m_ms", "wind_direction_100m_deg")),
    **dict.fromkeys(PV_PLANTS, ("temperature_c", "ghi_wm2", "cloud_cover_pct", "dust_pu")),
}

Batch = tuple[str, Hours, Floats, Hours]
"""A series' name, its hours, its values, and the hour at which each becomes known."""


def simulate(start: datetime, known_by: datetime) -> pd.DataFrame:
    """All values from `start` on that are known by `known_by`: columns time, series, value, known_at."""
    first, now = int(start.timestamp() // 3600), int(known_by.timestamp() // 3600)
    hours = np.arange(first - power.MEMORY_H, max(first, now) + 24 * RUN_DAYS)
    parts = []
    for series, times, values, known in (*_measurements(hours), *_forecasts(hours)):
        keep = (times >= first) & (known <= now)
        columns = {"time": _instants(times[keep]), "series": series, "value": values[keep].round(2)}
        parts.append(pd.DataFrame(columns | {"known_at": _instants(known[keep])}))
    return pd.concat(parts, ignore_index=True)


def _measurements(hours: Hours) -> Iterator[Batch]:
    for place, variables in _REPORTED.items():
        sky = weather(place, hours, observed(hours))
        values = {f"{place.name}.{variable}": sky[variable] for variable in variables}
        if place in WIND_FARMS:
            values[f"{place.name}_wind_mw"] = WIND_FARM_MW * power.wind_share(place.name, hours, sky)
        elif place in PV_PLANTS:
            values[f"{place.name}_pv_mw"] = PV_PLANT_MW * power.solar_share(place.name, hours, sky)
        else:
            values["load_mw"] = power.load_mw(hours, sky)
        yield from ((series, hours, value, hours + 1) for series, value in values.items())


def _forecasts(hours: Hours) -> Iterator[Batch]:
    """Runs that are `RUN_DAYS` apart do not overlap, so each such chain of runs is one pass over the hours."""
    for chain in range(RUN_DAYS):
        lead_h = (hours - RUN_HOUR_UTC - 24 * chain) % (24 * RUN_DAYS)
        for place, variables in _REPORTED.items():
            sky = weather(place, hours, forecast_driver(hours, lead_h, f"run {chain}"))
            yield from ((f"{place.name}.{variable}", hours, sky[variable], hours - lead_h) for variable in variables)


def _instants(hours: Hours) -> pd.DatetimeIndex:
    return pd.to_datetime(hours * 3600, unit="s", utc=True)
