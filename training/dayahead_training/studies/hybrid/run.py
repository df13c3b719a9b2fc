"""A hybrid plant's study, from its file to its result."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from dayahead.system.time import DAY, HOUR
from dayahead_training.parallel import workers
from dayahead_training.scenarios import Generator, fit_generator
from dayahead_training.scenarios.generator import screen_wind_speeds
from dayahead_training.studies.hybrid.plant import operate
from dayahead_training.studies.hybrid.settings import Hybrid
from dayahead_training.studies.study_file import StudyText
from dayahead_training.studies.tables import Tables

FORMAT = 1
MOST_PROCESSES = 4
"""Each holds a batch of scenarios in memory."""


@dataclass(frozen=True)
class Result:
    name: str
    step_min: float
    by_year: pd.DataFrame
    notes: list[str]

    @property
    def years(self) -> int:
        return len(self.by_year)

    @property
    def share_of_years_missing_export(self) -> float:
        return float((self.by_year["export_missed_h_per_year"] > 0).mean())

    def distribution(self, figure: str) -> dict[str, float]:
        values = self.by_year[figure].to_numpy()
        figures = np.round([values.mean(), values.std(), *np.quantile(values, [0, 0.05, 0.5, 0.95, 1])], 6).tolist()
        return dict(zip(("mean", "std", "min", "p05", "median", "p95", "max"), figures, strict=True))

    def to_json(self) -> str:
        fields = {key: getattr(self, key) for key in ("name", "years", "step_min", "share_of_years_missing_export")}
        spreads = {figure: self.distribution(figure) for figure in self.by_year.columns}
        rest = {"notes": self.notes, "by_year": self.by_year.to_dict("list")}
        return json.dumps({"format": FORMAT, **fields, **spreads, **rest}, indent=2, allow_nan=False)


def read_study(path: Path) -> Hybrid:
    text = StudyText.read(path)
    text.model("hybrid")
    return text.as_study(Hybrid)


def simulate(
    study: Hybrid, path: Path, cluster: str | None = None, progress: Callable[[str], None] = lambda _: None
) -> Result:
    """`path` is the study's file, for the faults. The result does not depend on where the batches run."""
    tables, wind = Tables(path, study.timezone), study.wind
    speeds_ms = tables.column("wind", wind.file, wind, wind.column)
    with tables.blaming("wind.column"):
        history, notes = screen_wind_speeds(speeds_ms)
        generator = fit_generator(history, wind.cut_off_h * HOUR, drift=True)
    step = history.index[1] - history.index[0]
    if not 360 <= (days := len(history) * step / DAY) <= 370:
        notes.append(f"each year here is as long as the wind's history, {days:.0f} days; totals are scaled to 365")
    batches, done = list(generator.batches(study.years)), []
    with workers(cluster, min(len(batches), MOST_PROCESSES, joblib.cpu_count())) as pool:
        progress(f"simulating {study.years:,} years")
        for numbers, figures in zip(batches, pool.map(partial(_batch, study, generator), batches), strict=True):
            done.append(figures)
            progress(f"simulated {numbers.stop:,} of {study.years:,} years")
    return Result(study.name, 60 * (step / HOUR), pd.concat(done, ignore_index=True), tables.notes + notes)


def _batch(study: Hybrid, generator: Generator, numbers: range) -> pd.DataFrame:
    drivers = np.random.default_rng([study.seed, numbers.start, 1])
    return operate(study, pd.DatetimeIndex(generator.history_ms.index), generator.draw(numbers, study.seed), drivers)
