"""A site with one simulated wind farm, which trains in a second or two."""

import shutil
from datetime import UTC, datetime, timedelta
from functools import cache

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
    (folder / "wind.csv").write_text("".join((TABLES / "wind.csv").read_text().splitlines(keepends=True)[:2]))
    extend(folder, days)
    return load_site(folder)


def extend(folder, days):
    """Fill the history up to that many days from the start."""
    History(folder / "history").add(_rows()[_rows()["known_at"] <= START + timedelta(days=days)])
