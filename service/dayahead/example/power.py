"""Simulated load and plant output, from the simulated weather. Every coefficient is an assumption."""

from datetime import date, timedelta

import numpy as np
from hijridate import Gregorian

from dayahead.arrays import Floats
from dayahead.example.weather import Hours, cycle, noise, year_day

UTC_OFFSET_H = 3
MEMORY_H = 24 * 14
"""How much earlier weather the functions here draw on."""


def load_mw(hours: Hours, weather: dict[str, Floats]) -> Floats:
    """Air conditioning on top of a daily routine that the weekend, Ramadan, the two Eids and the Hajj change."""
    local_day, hour = np.divmod(hours + UTC_OFFSET_H, 24)
    days, index = np.unique(local_day, return_inverse=True)
    month, day = np.array([_hijri(date(1970, 1, 1) + timedelta(int(each))) for each in days])[index].T
    weekday = (local_day + 3) % 7  # Monday is 0
    ramadan = month == 9
    eid = ((month == 10) & (day <= 4)) | ((month == 12) & (day >= 9) & (day <= 13))
    at_work = np.select([eid, weekday == 4, weekday == 5, ramadan], [0.3, 0.35, 0.65, 0.7], 1.0)
    pilgrims = (month == 12) * np.exp(-(((day - 10) / 5) ** 2)) + 0.5 * ramadan * day / 30

    def around(peak: float, width_h: float) -> Floats:
        return np.exp(-((((hour - peak + 12) % 24 - 12) / width_h) ** 2))

    routine = 4300 + 1100 * at_work * around(12.5, 4.5) + 1150 * around(20, 3.2) - 350 * around(5, 2.5)
    routine += ramadan * (750 * around(1.5, 3) - 450 * around(18.5, 1.2) - 350 * around(8, 3))
    routine -= 260 * (weekday == 4) * around(12, 1)  # Friday prayers
    felt_c = weather["temperature_c"] + 0.05 * (weather["humidity_pct"] - 50)
    indoors_c = 0.45 * _smoothed(felt_c, 2) + 0.55 * _smoothed(felt_c, 24)
    cooling = 11_000 / (1 + np.exp(-(indoors_c - 31) / 4.2))
    load = (routine + cooling * (0.94 + 0.06 * at_work)) * (1 + 0.05 * pilgrims)
    return load * (1 + 0.009 * noise("load", hours, 30) + 0.005 * noise("load flicker", hours, 1.5))


def wind_share(name: str, hours: Hours, weather: dict[str, Floats]) -> Floats:
    """A farm's output over its capacity: cut-in at 3 m/s, cut-out at 47 kt, less in hot, thin air."""
    speed = weather["wind_speed_100m_ms"] * (1 + 0.04 * noise(f"{name} gusts", hours, 1))
    speed *= (288 / (273 + weather["temperature_c"])) ** (1 / 3)
    across_the_farm = speed[:, None] * np.linspace(0.85, 1.1, 6)
    turbines = np.clip((across_the_farm**3 - 3**3) / (11.5**3 - 3**3), 0, 1) * (across_the_farm < 24.2)
    return turbines.mean(axis=1) * np.minimum(0.95 + 0.015 * noise(f"{name} repairs", hours, 48), 1)


def solar_share(name: str, hours: Hours, weather: dict[str, Floats]) -> Floats:
    """A PV plant's output over its capacity. Dust builds up on the panels, and cleaning takes days."""
    light = weather["ghi_wm2"] / 1000 * (1.08 - 0.14 * cycle(year_day(hours), 171, 365.2425))  # the tilt's gain
    cell_c = weather["temperature_c"] + 28 * light
    clean = 0.98 - 0.35 * _smoothed(weather["dust_pu"], 60)
    output = 1.14 * light * clean * (1 - 0.004 * (cell_c - 25)) * (1 + 0.015 * noise(f"{name} haze", hours, 2))
    return np.clip(output, 0, 1)


def _smoothed(values: Floats, memory_h: int) -> Floats:
    kernel = np.exp(-np.arange(5 * memory_h) / memory_h)
    return np.convolve(values, kernel / kernel.sum())[: len(values)]


def _hijri(day: date) -> tuple[int, int]:
    """Month and day: by Umm al-Qura where it is tabulated, and by the mean lunar month beyond."""
    try:
        hijri = Gregorian.fromdate(day).to_hijri()
    except OverflowError:
        months, into = divmod((day - date(2023, 7, 19)).days, 29.530588)  # from 1 Muharram 1445
        return int(months) % 12 + 1, int(into) + 1
    return hijri.month, hijri.day
