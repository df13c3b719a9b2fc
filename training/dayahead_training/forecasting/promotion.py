"""Whether new models replace the current ones: a contest on the latest days, which neither has trained on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from dayahead.amounts import amount
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.checks import misfit
from dayahead.forecast.features.known import Timebase, grid_of
from dayahead.forecast.result import LEVELS, quantile_name
from dayahead.forecast.series import ForecastContext
from dayahead.models import Loaded, ModelStore, Record
from dayahead.system.site import Site
from dayahead.system.targets import USUAL_DELAY, Target
from dayahead_training.forecasting.dataset import LEAST_DAYS
from dayahead_training.forecasting.hindcast import hindcast
from dayahead_training.forecasting.scores import coverage, pinball

SHORTEST_DAYS, USUAL_DAYS, LONGEST_DAYS = 7, 14, 28
LEAST_DAYS_TO_TEST = LEAST_DAYS + 1 + SHORTEST_DAYS
"""The day on which the first forecast is issued is not whole by then."""

_MARKED_DAYS = 12
_QUANTILES = [quantile_name(level) for level in LEVELS]


@dataclass(frozen=True)
class Incumbent:
    """The current models, and the series for which they have a title to defend."""

    version: str
    bundle: Bundle
    record: Record
    series: frozenset[str]


@dataclass(frozen=True)
class Window:
    first: date
    last: date

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


@dataclass(frozen=True)
class Result:
    mae_mw: float
    pinball_mw: float
    coverage: float


@dataclass(frozen=True)
class Match:
    series: str
    new: Result
    old: Result
    rival: str
    """A version, or `no model`."""


@dataclass(frozen=True)
class Verdict:
    promote: bool
    reason: str
    window: Window | None = None
    matches: tuple[Match, ...] = ()


def find_incumbent(
    site: Site, store: ModelStore, current: Loaded, targets: Sequence[Target], frame: pd.DataFrame
) -> tuple[Incumbent | None, list[str]]:
    """Also gives a sentence for each series, or for all, that the current models no longer describe."""
    if current.bundle is None or current.version is None:
        return None, []
    record = store.record(current.version)
    if record.simulated != site.settings.simulated:
        then, now = ("simulated", "real") if record.simulated else ("real", "simulated")
        return None, [f"{current.version} was trained on {then} data, and the site's is {now}"]
    modelled = [target for target in targets if target.series in current.bundle.manifest.series]
    if not modelled:
        return None, [f"{current.version} was trained for other series"]
    flaws = {target.series: _flaw(site, current.bundle, record, target, frame) for target in modelled}
    sound = frozenset(series for series, flaw in flaws.items() if flaw is None)
    remarks = [f"{current.version} does not count for {series}, as {flaw}" for series, flaw in flaws.items() if flaw]
    return Incumbent(current.version, current.bundle, record, sound) if sound else None, remarks


def choose_window(site: Site, measured: pd.DataFrame, incumbent: Incumbent | None) -> Window | None:
    """The later half of the days that the incumbent has not seen, so that the new models learn from the rest."""
    days = _measured_days(site, measured)
    spare = len(days) - 2 * LEAST_DAYS
    if incumbent is None:
        count = min(USUAL_DAYS, max(spare, SHORTEST_DAYS)) * (len(days) >= LEAST_DAYS_TO_TEST)
    else:
        record = incumbent.record
        seen = [
            day for day in days if record.trained_from < site.day(day).end and cutoff(site, day) < record.trained_until
        ]
        unseen = sum(day > max(seen, default=date.min) for day in days)
        count = min(unseen, max(USUAL_DAYS, unseen // 2), LONGEST_DAYS, max(spare, SHORTEST_DAYS))
    return Window(days[-count], days[-1]) if count >= SHORTEST_DAYS else None


def cutoff(site: Site, day: date) -> datetime:
    """The end of the measurements that a day's forecast may use."""
    return site.day(day).issued_at(site.settings.issue_time) - USUAL_DELAY


def judge(
    site: Site,
    candidate: Bundle,
    incumbent: Incumbent | None,
    targets: Sequence[Target],
    frame: pd.DataFrame,
    window: Window | None,
) -> Verdict:
    """By the pinball loss in MW, summed over the series: it prices the forecast and its bands alike."""
    matches = tuple(
        match for target in targets if window and (match := _match(site, candidate, incumbent, target, frame, window))
    )
    if not matches:
        if incumbent:
            return Verdict(False, f"untested, as there are no measurements to compare with {incumbent.version} on")
        return Verdict(False, f"untested, as a test needs {LEAST_DAYS_TO_TEST} days of measurements of a series")
    new, old = sum(each.new.pinball_mw for each in matches), sum(each.old.pinball_mw for each in matches)
    rival = f"for {incumbent.version}" if incumbent else "without models"
    reason = f"pinball loss {amount(new)} MW against {amount(old)} MW {rival}, on {window}"
    return Verdict(new < old, reason, window, matches)


def data_marks(history: pd.DataFrame, series: Sequence[str]) -> dict[str, dict[str, float]]:
    marks = {}
    for name in series:
        means = _daily_means(history[name])
        picked = means.iloc[np.unique(np.linspace(0, len(means) - 1, min(_MARKED_DAYS, len(means)), dtype=int))]
        marks[name] = {str(day): float(f"{mean:.5g}") for day, mean in picked.items()}
    return marks


def _flaw(site: Site, bundle: Bundle, record: Record, target: Target, frame: pd.DataFrame) -> str | None:
    grid, manifest = grid_of(frame), bundle.manifest
    timebase = Timebase(grid, site.region.zone, site.settings.issue_time)
    if reason := misfit(
        manifest, target, ForecastContext(site.region, frame, timebase, slice(-1, None), grid.count, "fuzzy")
    ):
        return str(reason)
    if (manifest.step, manifest.issue_time) != (grid.step, site.settings.issue_time):
        return "it was trained for another step or issue time"
    if manifest.series[target.series].capacity_mw != target.capacity_mw:
        return "it was trained for another capacity"
    then = pd.Series(record.data_marks.get(target.series, {}), dtype=float)
    then, now = then.align(_daily_means(frame[target.series]), join="inner")
    if len(now) and np.isclose(now, then, rtol=0.02).mean() < 0.5:
        return "it was trained on other values than the history now holds"
    return None


def _daily_means(values: pd.Series) -> pd.Series:
    """Of the UTC days that are nearly whole, by their date as text."""
    days = values.resample("D")
    means = days.mean()[days.count().ge(0.9 * days.size().max())]
    return means.set_axis(pd.DatetimeIndex(means.index).strftime("%Y-%m-%d"))


def _measured_days(site: Site, measured: pd.DataFrame) -> list[date]:
    """Those with values for at least half the day."""
    counts = (
        measured.notna().any(axis=1).groupby(pd.DatetimeIndex(measured.index).tz_convert(site.region.zone).date).sum()
    )
    return list(counts.index[counts.ge(counts.max() / 2)]) if counts.any() else []


def _match(
    site: Site, candidate: Bundle, incumbent: Incumbent | None, target: Target, frame: pd.DataFrame, window: Window
) -> Match | None:
    """Each side forecasts as the service would, which for a series that it lacks is without a model."""
    rival = incumbent if incumbent and target.series in incumbent.series else None
    if rival is None and target.series not in candidate.manifest.series:
        return None
    new, old = (
        hindcast(
            bundle, target, site.region, frame, window.first, window.last, combiner=site.settings.forecast.combiner
        )
        for bundle in (candidate, rival.bundle if rival else None)
    )
    rows = new["actual"].notna() & new[_QUANTILES].notna().all(axis=1) & old[_QUANTILES].notna().all(axis=1)
    if not rows.any():
        return None
    return Match(target.series, _result(new[rows]), _result(old[rows]), rival.version if rival else "no model")


def _result(table: pd.DataFrame) -> Result:
    actual, banded = table["actual"], table[table["q95"] > table["q05"]]
    return Result(
        float((table["forecast"] - actual).abs().mean()),
        pinball(actual, table[_QUANTILES], LEVELS),
        coverage(banded["actual"], banded["q05"], banded["q95"]),
    )
