"""Does a long history slow the daily run? Made-up quarter-hours for 50 series, on a long and a short history.

python benchmarks/history.py [--years 10]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.forecast.engine import LOOKBACK
from dayahead.history.importing import import_rows
from dayahead.history.inputs import gather
from dayahead.history.store import History
from dayahead.history.tidy import tidy
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import read_series
from dayahead.system.site import Site, load_site
from dayahead.system.time import DAY, HOUR, Horizon

NAMES = ["load_mw", *(f"farm_{number}_mw" for number in range(49))]
STEP = HOUR / 4
MOST_SLOWDOWN = 1.25


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def new_site(folder: Path) -> Site:
    folder.mkdir()
    (folder / "dayahead.toml").write_text('timezone = "Europe/Madrid"\nstep_min = 15\nlatitude = 40\nlongitude = -4\n')
    (folder / "wind.csv").write_text("name,capacity_mw\n" + "".join(f"{name[:-3]},200\n" for name in NAMES[1:]))
    return load_site(folder)


def measure(folder: Path, days: int) -> dict[str, float]:
    site, file = new_site(folder), folder / "export.csv"
    day = site.day(date(2026, 6, 20))
    now = day.issued_at(site.settings.issue_time)
    times = Horizon.between(now - days * DAY, now, STEP).times
    values = 100 + np.random.default_rng(0).normal(0, 3, (len(times), len(NAMES))).round(2)
    pd.DataFrame(values, times, NAMES).to_csv(file, float_format="%.2f")
    horizon = Horizon.between(day.start - LOOKBACK, day.end + site.settings.look_ahead, STEP)
    history, polled = History(folder / "history"), times[-3 * 96 :]

    def poll(value: float) -> None:
        rows = pd.concat(tidy(name, polled, np.full(len(polled), value), STEP) for name in NAMES)
        history.add(rows.assign(known_at=now + HOUR), changes_only=True)

    return {
        "pandas.read_csv of the export": cpu_s(lambda: pd.read_csv(file, parse_dates=["time"])),
        "import the export": cpu_s(lambda: import_rows(site, read_series(file, SeriesOptions()).rows, now)),
        "gather a plan's inputs": min(cpu_s(lambda: gather(site, horizon, now)) for _ in range(3)),
        "store a poll of three days": min(cpu_s(lambda value=value: poll(value)) for value in range(3)),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    years = parser.parse_args().years
    with tempfile.TemporaryDirectory() as folder:
        short, long = measure(Path(folder, "short"), 100), measure(Path(folder, "long"), round(365.25 * years))
    print(f"| CPU seconds | 100 days | {years} years | Ratio |\n|---|---|---|---|")
    for work in short:
        print(f"| {work} | {short[work]:.2f} | {long[work]:.2f} | {long[work] / short[work]:.2f} |")
    return int(any(long[work] > MOST_SLOWDOWN * short[work] for work in list(short)[2:]))


if __name__ == "__main__":
    raise SystemExit(main())
