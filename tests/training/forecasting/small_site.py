"""A site with one simulated wind farm, which trains in a second or two.

Its table has the wrong rated speed, so that a model can beat physics.
"""

import shutil
from datetime import UTC, datetime, timedelta
from functools import cache

import pandas as pd

from dayahead.example.simulator import simulate
from dayahead.example.stand_in import TABLES
from dayahead.history.store import History
from dayahead.system.site import load_site

START = datetime(2025, 3, 1, 21, tzinfo=UTC)
"""Local midnight, starting 2 March."""
WIND = "rabigh_north_wind_mw"
QUICK = ("--effort", 0.02)


@cache
def _rows():
    rows = simulate(START, START + timedelta(days=130))
    return rows[rows["series"].isin([WIND, "rabigh_north.wind_speed_100m_ms"])]


def make(folder, days):
    shutil.copytree(TABLES, folder)
    (folder / "solar.csv").unlink()
    pd.read_csv(TABLES / "wind.csv")[:1].assign(rated_ms=16).to_csv(folder / "wind.csv", index=False)
    extend(folder, days)
    return load_site(folder)


def extend(folder, days):
    """Fill the history up to that many days from the start."""
    History(folder / "history").add(_rows()[_rows()["known_at"] <= START + timedelta(days=days)])
