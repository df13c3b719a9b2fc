"""Simulated weather of the Red Sea coast and its hinterland.

Weather is a function of a few random drivers, and each driver a function of the hour alone, so any stretch of time
comes out the same whatever else is simulated. A forecast is the same function of drivers known only in part.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.arrays import Floats

Hours = NDArray[np.int64]
"""Consecutive hours, counted from 1970 in UTC."""
Driver = Callable[[str, float], Floats]
"""Gives the standard normal driver of a name, which forgets its past over so many hours."""

SEED = 2019
_BLOCK = 2048


@dataclass(frozen=True)
class Place:
    name: str
    latitude: float
    longitude: float
    mean_c: float
    season_c: float
    daily_c: float
    dew_point_c: float
    wind_ms: float
    sea_breeze_ms: float


def noise(name: str, hours: Hours, memory_h: float) -> Floats:
    """A standard normal series whose correlation fades over `memory_h`."""
    kernel = np.exp(-np.arange(int(5 * memory_h) + 1) / memory_h)
    first, last = int(hours[0]) - len(kernel) + 1, int(hours[-1])
    blocks = range(first // _BLOCK, last // _BLOCK + 1)
    seeds = ([SEED, zlib.crc32(name.encode()), block % 2**32] for block in blocks)
    white = np.concatenate([np.random.default_rng(seed).standard_normal(_BLOCK) for seed in seeds])
    return np.convolve(white[first % _BLOCK :][: last - first + 1], kernel / np.linalg.norm(kernel), "valid")


def observed(hours: Hours) -> Driver:
    return lambda name, memory_h: noise(name, hours, memory_h)


def forecast_driver(hours: Hours, lead_h: Hours, run: str) -> Driver:
    """The drivers as a weather model sees them: slow ones well, quick ones poorly, all worse with the lead."""

    def driver(name: str, memory_h: float) -> Floats:
        skill = np.exp(-(lead_h + 24) / (8 * memory_h))
        error = noise(f"{name} {run}", hours, min(memory_h, 12))
        return skill * (skill * noise(name, hours, memory_h) + np.sqrt(1 - skill**2) * error)

    return driver


def year_day(hours: Hours) -> Floats:
    return (hours / 24) % 365.2425


def cycle(position: Floats | Hours, peak: float, period: float) -> Floats:
    return np.cos(2 * np.pi * (position - peak) / period)


def weather(place: Place, hours: Hours, driver: Driver) -> dict[str, Floats]:
    """Hourly means of each variable."""
    day, solar_hour = year_day(hours), (hours.astype(float) + 0.5 + place.longitude / 15) % 24
    summer, afternoon = cycle(day, 205, 365.2425), cycle(solar_hour, 14.5, 24)

    def shared(name: str, memory_h: float, local: float) -> Floats:
        return np.sqrt(1 - local**2) * driver(name, memory_h) + local * driver(f"{name} {place.name}", memory_h / 3)

    gale = shared("wind", 40, 0.55)
    cloud = np.clip(0.35 * (shared("cloud", 24, 0.5) - 0.7 - 0.35 * summer), 0, 1)
    dust = np.clip(0.45 * (0.8 * shared("dust", 30, 0.3) + 0.6 * gale - 1.2 + 0.4 * cycle(day, 130, 365.2425)), 0, 1)
    temperature = place.mean_c + place.season_c * summer + place.daily_c * afternoon * (1 - 0.5 * cloud)
    temperature += 1.8 * shared("heat", 60, 0.35)
    dew_point = place.dew_point_c + 3.5 * cycle(day, 250, 365.2425) + 2.5 * shared("moisture", 30, 0.4)
    breeze = place.sea_breeze_ms * (1 + 0.3 * summer) * np.maximum(cycle(solar_hour, 15, 24), -0.4)
    wind = np.maximum(place.wind_ms * (1 + 0.1 * cycle(day, 150, 365.2425)) + 2.3 * gale + 0.25 * gale**2 + breeze, 0)
    return {
        "temperature_c": temperature,
        "humidity_pct": np.minimum(100 * _vapour_pressure(dew_point) / _vapour_pressure(temperature), 100),
        "wind_speed_100m_ms": wind,
        "wind_direction_100m_deg": (340 - 14 * breeze + 25 * shared("veer", 24, 0.5)) % 360,
        "cloud_cover_pct": 100 * cloud,
        "ghi_wm2": _clear_sky_wm2(place.latitude, day, solar_hour) * (1 - 0.7 * cloud**1.5) * (1 - 0.55 * dust),
        "dust_pu": dust,
    }


def _vapour_pressure(temperature_c: Floats) -> Floats:
    """The Magnus formula, up to a constant factor."""
    return np.exp(17.625 * temperature_c / (243.04 + temperature_c))


def _clear_sky_wm2(latitude: float, day: Floats, solar_hour: Floats) -> Floats:
    """Haurwitz's clear sky, with the sun's declination taken as a cosine over the year."""
    declination, north = np.radians(23.44) * cycle(day, 171, 365.2425), np.radians(latitude)
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * cycle(solar_hour, 12, 24)
    return 1098 * np.maximum(height, 0) * np.exp(-0.059 / np.maximum(height, 0.01))
