"""The areas for which a site can be started with its feeds ready. Each one's point is near its centre of load."""

from datetime import datetime
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from dayahead.errors import InputError


class Area(NamedTuple):
    code: str
    timezone: str
    country: str
    latitude: float
    longitude: float


ENTSOE = {
    "AT": Area("10YAT-APG------L", "Europe/Vienna", "AT", 48.1, 15.6),
    "BE": Area("10YBE----------2", "Europe/Brussels", "BE", 50.9, 4.4),
    "CH": Area("10YCH-SWISSGRIDZ", "Europe/Zurich", "CH", 47.3, 8.1),
    "CZ": Area("10YCZ-CEPS-----N", "Europe/Prague", "CZ", 50.0, 15.2),
    "DE": Area("10Y1001A1001A83F", "Europe/Berlin", "DE", 51.3, 9.5),
    "DE-LU": Area("10Y1001A1001A82H", "Europe/Berlin", "DE", 51.3, 9.5),
    "DK1": Area("10YDK-1--------W", "Europe/Copenhagen", "DK", 56.2, 9.5),
    "ES": Area("10YES-REE------0", "Europe/Madrid", "ES", 40.4, -3.7),
    "FI": Area("10YFI-1--------U", "Europe/Helsinki", "FI", 61.5, 23.8),
    "FR": Area("10YFR-RTE------C", "Europe/Paris", "FR", 47.9, 1.9),
    "GR": Area("10YGR-HTSO-----Y", "Europe/Athens", "GR", 38.0, 23.7),
    "IT-NORTH": Area("10Y1001A1001A73I", "Europe/Rome", "IT", 45.5, 9.2),
    "ME": Area("10YCS-CG-TSO---S", "Europe/Podgorica", "ME", 42.4, 19.3),
    "NL": Area("10YNL----------L", "Europe/Amsterdam", "NL", 52.1, 5.2),
    "PL": Area("10YPL-AREA-----S", "Europe/Warsaw", "PL", 51.8, 19.5),
    "PT": Area("10YPT-REN------W", "Europe/Lisbon", "PT", 39.2, -8.7),
}
EIA = {
    area.code: area
    for area in (
        Area("AZPS", "America/Phoenix", "US", 33.4, -112.1),
        Area("BANC", "America/Los_Angeles", "US", 38.6, -121.5),
        Area("BPAT", "America/Los_Angeles", "US", 45.5, -122.7),
        Area("CISO", "America/Los_Angeles", "US", 35.4, -119.0),
        Area("DUK", "America/New_York", "US", 35.2, -80.8),
        Area("ERCO", "America/Chicago", "US", 31.5, -97.1),
        Area("FPL", "America/New_York", "US", 26.7, -80.1),
        Area("ISNE", "America/New_York", "US", 42.3, -71.8),
        Area("MISO", "America/Chicago", "US", 40.7, -89.6),
        Area("NEVP", "America/Los_Angeles", "US", 36.2, -115.1),
        Area("NYIS", "America/New_York", "US", 41.5, -74.0),
        Area("PJM", "America/New_York", "US", 40.0, -79.0),
        Area("PSCO", "America/Denver", "US", 39.7, -105.0),
        Area("SOCO", "America/Chicago", "US", 33.5, -85.5),
        Area("SWPP", "America/Chicago", "US", 37.7, -97.3),
        Area("TVA", "America/Chicago", "US", 36.2, -86.8),
    )
}


def area_settings(service: Literal["entsoe", "eia"], name: str) -> dict[str, Any]:
    """The content of `dayahead.toml` for a site that this service and Open-Meteo feed."""
    areas = ENTSOE if service == "entsoe" else EIA
    found = [key for key, area in areas.items() if name.upper().replace("_", "-") in (key, area.code)]
    if not found:
        advice = f"for another, start from one of these and change feeds.{service}.area, the zone and the coordinates"
        raise InputError(f"--{service}: {name!r} is not one of {', '.join(areas)}; {advice}")
    area = areas[found[0]]
    settings: dict[str, Any] = {"name": found[0]} | area._asdict()
    del settings["code"]
    settings["feeds"] = {service: {"kind": service, "area": found[0]}, "weather": {"kind": "open-meteo"}}
    if service == "eia":
        return settings | {"quality": {"plant_stale_after_h": 48}}
    wind = {"wind_mw": ["entsoe:wind_*shore_mw"], "wind_forecast_mw": ["entsoe:wind_*shore_forecast_mw"]}
    due = datetime(2026, 1, 1, 10, 30, tzinfo=ZoneInfo("Europe/Brussels"))  # soon after the load forecast is
    return settings | {"issue_time": f"{due.astimezone(ZoneInfo(area.timezone)):%H:%M}", "series": wind}
