"""Small sites with made-up series."""

from datetime import date, time

import numpy as np
import pandas as pd

from dayahead.history.store import History
from dayahead.history.tidy import tidy
from dayahead.system.site import load_site
from dayahead.system.time import HOUR, OperatingDay
from dayahead.validation import zone_named

DAY_AHEAD = OperatingDay(date(2025, 6, 20), zone_named("Europe/Madrid"))
ISSUED = DAY_AHEAD.issued_at(time(10))


def make_site(folder, settings="", plants=("wind", "solar")):
    folder.mkdir(exist_ok=True)
    (folder / "dayahead.toml").write_text(f'timezone = "Europe/Madrid"\nlatitude = 40.4\nlongitude = -3.7\n{settings}')
    for plant in plants:
        (folder / f"{plant}.csv").write_text(f"name,capacity_mw,series,single_infeed\n{plant},200,{plant}_mw,no\n")
    return load_site(folder)


def made_up(times):
    """A grid's load, plants and weather, as smooth functions of the time."""
    hours = np.asarray((times - pd.Timestamp(0, tz="UTC")) / HOUR)
    sun = np.maximum(0, np.cos((hours % 24 - 12) * np.pi / 12))
    speed = 8 + 3 * np.sin(hours / 17) + 2 * np.sin(hours / 5.3)
    temperature = 15 + 8 * sun + 4 * np.sin(hours / 61)
    columns = {
        "load_mw": 800 + 150 * np.sin((hours - 8) * np.pi / 12) + 9 * temperature,
        "wind_mw": 190 * np.clip((speed - 3) / 9, 0, 1) ** 2,
        "solar_mw": 170 * sun,
        "temperature_c": temperature,
        "wind_speed_100m_ms": speed,
        "ghi_wm2": 900 * sun,
    }
    return pd.DataFrame(columns, times).round(2)


def store(site, frame, known_at=None, prefix=""):
    """By default each value is known at the end of its interval."""
    step = frame.index[1] - frame.index[0]
    rows = pd.concat(tidy(prefix + name, frame.index, frame[name], step) for name in frame)
    return History(site.folder / "history").add(rows.assign(known_at=known_at or rows["time"] + step))
