"""Back-test the forecaster, with its default settings, on the reference series, and print the table of targets.

    python benchmarks/forecast.py --resume rows.json       everything; the same command goes on after an interruption
    python benchmarks/forecast.py cost                     only the timed rows; run it on a quiet machine
    python benchmarks/forecast.py holidays --effort 0.2    one situation, with less training

The peers' scores are those published with the series, in ../shared/data/series/README.md, under the same protocol.
"""

import argparse
import json
import resource
import time
from dataclasses import dataclass
from datetime import date, timedelta
from datetime import time as clock
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from forecast_situations import SERIES, SITUATIONS
from scipy.stats import gmean

from dayahead.files import write_atomically
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.engine import LOOKBACK, forecast
from dayahead.forecast.result import LEVELS
from dayahead.system.targets import Region
from dayahead.system.time import HOUR, OperatingDay
from dayahead_training.forecasting.backtest import backtest, target_of
from dayahead_training.forecasting.scores import coverage, pinball, point_scores

QUANTILES = [f"q{round(100 * level):02}" for level in LEVELS]
OPERATOR = "operator_forecast_mw"


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    kind: str
    first: date
    last: date
    lightgbm: float
    """MAPE for a load, pinball loss for a plant; both in percent."""
    zone: str = "UTC"
    country: str | None = None

    def prepared(self, with_operator=False):
        frame = pd.read_csv(SERIES / f"{self.file}.csv.gz")
        frame.index = pd.to_datetime(frame.pop("time"), utc=True)
        series = "load_mw" if self.kind == "load" else "power_pu"
        kept = {series, OPERATOR} if with_operator else {series}
        frame = frame[[name for name in frame if name in kept or not name.endswith("_mw")]]
        target = target_of(frame, series, self.kind, capacity=None if self.kind == "load" else 1.0)
        return frame, target, Region(ZoneInfo(self.zone), self.country)


def year(number):
    return date(number, 1, 1), date(number, 12, 31)


ARIZONA = Case("Arizona", "load_arizona", "load", date(2018, 1, 1), date(2018, 12, 30), 2.81, "America/Phoenix", "US")
SPAIN = Case("Spain", "system_spain", "load", *year(2018), 1.51, "Europe/Madrid", "ES")
LOADS = [
    Case("New England", "load_new_england", "load", *year(2014), 1.72, "America/New_York", "US"),
    Case("Victoria", "load_victoria", "load", *year(2014), 2.70, "Australia/Melbourne", "AU"),
    ARIZONA,
    SPAIN,
    Case("Tetouan", "load_tetouan", "load", date(2017, 10, 1), date(2017, 12, 30), 2.25, "UTC", "MA"),
    Case(
        "Luxembourg",
        "system_luxembourg",
        "load",
        date(2024, 10, 1),
        date(2024, 12, 31),
        2.97,
        "Europe/Luxembourg",
        "LU",
    ),
]
WIND = [
    Case(f"Wind farm {zone}", f"wind_gefcom_z{zone}", "wind", *year(2013), peer)
    for zone, peer in ((1, 4.32), (2, 3.91), (3, 3.83), (7, 3.42), (8, 4.19))
]
SOLAR = [
    Case(f"Solar plant {zone}", f"solar_gefcom_z{zone}", "solar", date(2013, 7, 1), date(2014, 6, 30), peer)
    for zone, peer in ((1, 1.15), (2, 1.40))
]


def row(*cells):
    print("| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else cell for cell in cells) + " |", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def measure(case, effort, with_operator=False):
    """Print a set's row and give its figures. Point errors are MAPE for a load and nMAE for a plant."""
    frame, target, region = case.prepared(with_operator)
    result = backtest(frame, target, region, case.first, case.last, effort=effort)
    table = result.table

    def error(values):
        scores = point_scores(table["actual"], values)
        return scores.mape_pct if case.kind == "load" else 100 * scores.mae

    members = {name: error(table[name]) for name in result.bundle.manifest.series[target.series].members}
    best = min(members, key=members.get)
    figures = {name: error(values) for name, values in result.combined.items()} | {"best": members[best]}
    figures["score"] = (
        figures["fuzzy"] if case.kind == "load" else 100 * pinball(table["actual"], table[QUANTILES], LEVELS)
    )
    figures["peer"] = error(frame[OPERATOR].reindex(table.index)) if with_operator else case.lightgbm
    lit = table[frame["ghi_wm2"].reindex(table.index) > 5] if case.kind == "solar" else table
    figures["held"] = 100 * coverage(lit["actual"], lit["q05"], lit["q95"])
    row(
        case.name + (" with the operator's forecast" if with_operator else ""),
        *(figures[name] for name in ("score", "peer", "fuzzy", "pso", "fixed", "average")),
        f"{members[best]:.3f} ({best})",
        f"{figures['held']:.1f}",
    )
    return figures


def accuracy(effort):
    print("Score: MAPE for a load, pinball loss for a plant. Peer: LightGBM, or the operator where it is named.")
    print("The combiners and the best member are scored by MAPE or nMAE. All figures are percentages.")
    header("Set", "Score", "Peer", "Fuzzy", "PSO", "Fixed", "Average", "Best member", "In the 90% band")
    loads, wind, solar = (pd.DataFrame([measure(case, effort) for case in cases]) for cases in (LOADS, WIND, SOLAR))
    helped = pd.DataFrame([measure(case, effort, with_operator=True) for case in (SPAIN, ARIZONA)])
    every, ratios = pd.concat([loads, wind, solar]), loads["score"] / loads["peer"]
    yield "load MAPE over LightGBM's, geometric mean", "at most 0.90", gmean(ratios), gmean(ratios) <= 0.9
    yield "the same, worst set", "at most 1", ratios.max(), ratios.max() <= 1
    for name, rows in (("loads", loads), ("all sets", every)):
        for column, rival in (("best", "each set's best member"), ("average", "the plain average")):
            ratio = gmean(rows["fuzzy"] / rows[column])
            yield f"fuzzy combiner over {rival}, {name}", "below 1", ratio, ratio < 1
    for name, rows, most in (("wind", wind, 3.78), ("solar", solar, 1.22)):
        yield f"{name} pinball loss", f"at most {most}", rows["score"].mean(), rows["score"].mean() <= most
    held = every["held"]
    yield "outcomes in the 90% band", "87 to 93", f"{held.min():.1f} to {held.max():.1f}", held.between(87, 93).all()
    for name, ratio in zip(("Spain", "Arizona"), helped["score"] / helped["peer"], strict=True):
        yield f"MAPE over the operator's, with it as a member, {name}", "below 1", ratio, ratio < 1


def cost(effort):
    """Arizona is two years of hours. Inference includes opening the bundle."""
    frame, target, region = ARIZONA.prepared()
    started = time.perf_counter()
    files = backtest(frame, target, region, ARIZONA.first, ARIZONA.last, effort=effort).bundle.to_files()
    seconds = time.perf_counter() - started
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    runs = []
    for day in (OperatingDay(date(2018, month, 15), region.zone) for month in range(4, 9)):
        horizon = day.horizon(HOUR, timedelta(hours=12))
        known = frame[horizon.start - LOOKBACK : horizon.end - HOUR]
        started = time.perf_counter()
        forecast(Bundle.from_files(files), [target], region, known, horizon, day.issued_at(clock(10)))
        runs.append(time.perf_counter() - started)
    yield "back-test on two years of hours, s", "at most 300", f"{seconds:.0f}", seconds <= 300
    yield "its peak memory, GB", "at most 4", f"{peak_gb:.2f}", peak_gb <= 4
    yield "a day's inference, slowest of five, s", "below 1", float(np.max(runs)), max(runs) < 1


def main():
    groups = {each.__name__.replace("_", "-"): each for each in (cost, accuracy, *SITUATIONS)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(groups)}; by default all")
    parser.add_argument("--effort", type=float, default=1.0, help="as in `dayahead train`")
    parser.add_argument("--resume", type=Path, metavar="FILE", help="keeps each group's rows, and skips those it has")
    options = parser.parse_args()
    if unknown := set(options.names) - set(groups):
        parser.error(f"there are no rows named {', '.join(sorted(unknown))}")
    if not SERIES.is_dir():
        parser.error(f"the reference series are not in {SERIES}")
    done = json.loads(options.resume.read_text()) if options.resume and options.resume.exists() else {}
    results = []
    for name in options.names or groups:
        if (key := f"{name} at effort {options.effort:g}") not in done:
            done[key] = [[*cells, "yes" if met else "NO"] for *cells, met in groups[name](options.effort)]
            if options.resume:
                write_atomically(options.resume, json.dumps(done, indent=1))
        results += done[key]
    header("Measure", "Target", "Measured", "Met")
    for cells in results:
        row(*cells)


if __name__ == "__main__":
    main()
