"""Which members a series gets, and the rows and columns that each learns from."""

from dataclasses import dataclass, replace
from datetime import time

import numpy as np
import pandas as pd

from dayahead.forecast.features import Features
from dayahead.forecast.manifest import Design
from dayahead.forecast.timeline import Floats, Rows, Timeline, column, grid_of
from dayahead.forecast.weather import read_weather, variable_for
from dayahead.system.targets import Region, Target
from dayahead_training.calendars import holidays_kept
from dayahead_training.learners import networks
from dayahead_training.learners.base import Learner, Sample
from dayahead_training.learners.linear import LINEAR
from dayahead_training.learners.svr import SVR_FULL, SVR_SMALL
from dayahead_training.learners.trees import LOAD_TREES, SOLAR_TREES, WIND_TREES

LEAST_DAYS = 28
"""Of measurements, for a series or a member to be trained."""
HALF_LIFE_DAYS = 3 * 365
FOLDS = 4
_LEAST_INPUT_COVER = 0.5
_DAYS_TO_SEE_A_YEAR = 340
_OUTSIDE_LINEAR = replace(LINEAR, defaults={"penalty": 100.0})


@dataclass(frozen=True)
class Recipe:
    """A member. It learns what to add to the feature `base`; without a learner it is that feature."""

    learner: Learner | None
    prefixes: tuple[str, ...] = ()
    base: str | None = None


class Lesson:
    """One series' history, ready to learn from."""

    def __init__(self, target: Target, region: Region, frame: pd.DataFrame, issue_time: time) -> None:
        self.target, self.line = target, Timeline(grid_of(frame), region.zone, issue_time)
        self.measured_mw = column(frame, target.series)
        self.design = _design(target, region, frame, self.line)
        self.features = Features(target, self.design, region, frame, self.line)
        if target.kind == "solar":
            at_night = self.measured_mw[self.features.night & np.isfinite(self.measured_mw)]
            if len(at_night) and np.quantile(at_night, 0.99) < 0.005 * self.design.reference_mw:
                self.design = self.design.model_copy(update={"dark_at_night": True})
                self.features = Features(target, self.design, region, frame, self.line)
        self.table = self.features.table(self.measured_mw)
        self.actual: Floats = np.where(self.features.dark, np.nan, self.table.scale.from_mw(self.measured_mw))
        age_days = self.line.day[-1] - self.line.day
        self.weight: Floats = self.line.grid.step_h * 0.5 ** (age_days / HALF_LIFE_DAYS)
        measured_days = len(np.unique(self.line.day[np.isfinite(self.actual)]))
        self.fold: Rows = age_days // (7 * np.clip(measured_days // 120, 1, 3)) % FOLDS
        """Blocks of one to three weeks in turn, so that every fold holds every season."""
        years = measured_days / _DAYS_TO_SEE_A_YEAR
        self._unlearnable = tuple(f"clock.year{turns}" for turns in (1, 2) if years < turns)
        """A season that was never seen cannot be learnt, and a curve through the others runs wild there."""
        self.recipes = {name: recipe for name, recipe in self._candidates().items() if self._can_learn(recipe)}

    def columns(self, prefixes: tuple[str, ...]) -> tuple[str, ...]:
        """Those that vary. The hour stays in any case, and the sequence stays whole."""
        return tuple(
            name
            for name, values in self.table.columns.items()
            if name.startswith(prefixes)
            and not name.startswith(self._unlearnable)
            and (name.startswith(("seq.", "site.")) or np.fmax.reduce(values) > np.fmin.reduce(values))
        )

    def sample(self, recipe: Recipe, columns: tuple[str, ...] | None = None) -> tuple[Sample, Rows]:
        """The rows that have a measurement and every feature, and where in the history they lie."""
        columns = columns or self.columns(recipe.prefixes)
        y = self.actual - self.base(recipe)
        rows = self._complete_rows(y, columns)
        return Sample(columns, self.table.matrix(columns, rows), y[rows], self.weight[rows]), rows

    def base(self, recipe: Recipe) -> Floats:
        if recipe.base is None:
            return np.zeros_like(self.actual)
        return self.table.columns.get(recipe.base, np.full_like(self.actual, np.nan))

    def _complete_rows(self, y: Floats, columns: tuple[str, ...]) -> Rows:
        present = (self.table.columns[name] for name in columns if name in self.table.columns)
        return np.flatnonzero(np.isfinite(sum(present, y)))

    def _can_learn(self, recipe: Recipe) -> bool:
        rows = self._complete_rows(self.actual - self.base(recipe), self.columns(recipe.prefixes))
        return len(np.unique(self.line.day[rows])) >= LEAST_DAYS - 3 and len(np.unique(self.fold[rows])) > 1

    def _candidates(self) -> dict[str, Recipe]:
        if self.target.kind == "load":
            return _load_recipes(self.design) | {"outside": Recipe(_OUTSIDE_LINEAR, ("clock.hour", "out."), "outside")}
        recipes = {"linear_ts": Recipe(LINEAR, ("clock.hour", "past."))}
        if self.design.weather:
            # Recent output at the same hour shows shading and soiling. It says nothing of tomorrow's wind.
            solar = self.target.kind == "solar"
            inputs = ("clock.", "wx.", "past.highest", "past.similar") if solar else ("clock.", "wx.")
            recipes |= {
                "trees": Recipe(SOLAR_TREES if solar else WIND_TREES, inputs),
                "ann": Recipe(networks.PLANT_NETWORK, inputs),
                "lstm": Recipe(networks.PLANT_LSTM, ("clock.", "seq.", "site.")),
            }
        outside = Recipe(_OUTSIDE_LINEAR, ("clock.hour", "out."), "outside")
        return recipes | {"physics": Recipe(None, base="physics"), "outside": outside}


def has_enough_history(target: Target, frame: pd.DataFrame) -> bool:
    measured = column(frame, target.series)
    if target.kind == "other" or len(frame) < 2 or not np.any(np.abs(measured) > 0):
        return False
    return bool(np.isfinite(measured).sum() >= grid_of(frame).steps(24 * LEAST_DAYS))


def _load_recipes(design: Design) -> dict[str, Recipe]:
    series, multivariate = ("clock.hour", "clock.day", "day.", "past."), ("clock.", "day.", "wx.")
    # Without the weather's own level this cannot mistake a trend in the load for the season's effect.
    changes = (*series, "then.", "change.", "bend.")
    full, similar = (*multivariate, *changes, "hinge."), "past.similar"
    recipes = {
        "linear_ts": Recipe(LINEAR, series, "anchored"),
        "ann_ts": Recipe(networks.SMALL_NETWORK, series, "anchored"),
        "linear_mv": Recipe(LINEAR, (*multivariate, "hinge."), "reference"),
        "ann_mv": Recipe(networks.MULTIVARIATE_NETWORK, multivariate, "reference"),
        "linear": Recipe(LINEAR, full, similar),
        "linear_change": Recipe(LINEAR, changes, "anchored"),
        "ann": Recipe(networks.LOAD_NETWORK, full, similar),
        "svr": Recipe(SVR_FULL, full, similar),
        "trees": Recipe(LOAD_TREES, full, similar),
        "lstm": Recipe(networks.LOAD_LSTM, (*multivariate, "past.", "then.", "change.", "seq."), similar),
    }
    inputs: tuple[str, ...] = ("clock.day1", "clock.day2", "day.off")
    for number, role in enumerate(("temperature", "wind", "sun"), 1):
        if (variable := variable_for(role, design.weather)) is None:
            break
        inputs += ("wx.main.mean",) if number == 1 else (f"wx.{variable}",)
        recipes[f"svr_m{number}"] = Recipe(SVR_SMALL, inputs, "reference")
    return recipes


def _design(target: Target, region: Region, frame: pd.DataFrame, line: Timeline) -> Design:
    """An input is used if it varies, and is there for at least half of the measurements."""
    measured = column(frame, target.series)
    weather = {}
    for name, values in read_weather(target.inputs, frame, line).items():
        known = values[np.isfinite(values) & np.isfinite(measured)]
        enough = min(_LEAST_INPUT_COVER * np.isfinite(measured).sum(), line.steps(24 * 365))
        if len(known) >= enough and known.std() > 1e-9:
            weather[name] = (float(known.mean()), float(known.std()))
    size = np.nanmean(np.abs(measured)) if target.kind == "load" else target.capacity_mw or np.nanmax(np.abs(measured))
    holidays = holidays_kept(region.country, measured, line) if target.kind == "load" else None
    return Design(reference_mw=float(size), weather=weather, holidays=holidays)
