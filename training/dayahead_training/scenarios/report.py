"""The comparison of scenarios with history, for the terminal and as a page."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from markupsafe import Markup

from dayahead.charts import Axis, Band, Pages, Series, chart
from dayahead.system.time import HOUR
from dayahead_training.scenarios.comparison import Comparison, Statistic
from dayahead_training.scenarios.generator import WEEK, Generator


def summary(comparison: Comparison) -> str:
    lines = [f"{'':30}{'History':>9}{'Scenarios':>11}{'Off by':>9}"]
    for row in _rows(comparison):
        error = row.shown(row.errors.mean()) if row.tolerance else ""
        figures = f"{row.history:9.3f}{row.scenarios.mean():11.3f}{error:>9}"
        lines.append(f"{row.name:30}{figures}{'  beyond the tolerance' * row.missed}".rstrip())
    return "\n".join(lines)


def render_html(generator: Generator, comparison: Comparison, sweep: Mapping[str, Comparison], notes: list[str]) -> str:
    history, spectrum = comparison.history_ms, comparison.spectrum_db()
    densities = [Series(name, [pair[side] for pair in spectrum.values()]) for side, name in enumerate(_SIDES)]
    return Pages(__package__).render(
        "scenarios.html",
        history=history,
        cut_off_h=generator.cut_off / HOUR,
        generator=generator,
        compared=len(comparison.scenarios_ms),
        notes=notes,
        rows=_rows(comparison),
        sweep=sweep,
        charts={
            "Distribution": _distribution(comparison),
            "Monthly means": _months(comparison.months()),
            "Spectrum by band": chart("Power density", Axis.of_names(spectrum, "period"), "dB/Hz", bars=densities),
            "Mean day": _mean_day(comparison),
        },
        week=_week(comparison, generator),
    )


_SIDES = ("History", "Scenarios")


def _rows(comparison: Comparison) -> list[Statistic]:
    worst = [replace(month, name=f"Mean of worst month, {month.name}") for month in comparison.worst_month()]
    return comparison.statistics() + worst


def _both(title: str, axis: Axis, unit: str, history: np.ndarray, scenarios: np.ndarray) -> Markup:
    """History's line, against the scenarios' mean and range. `scenarios` has a row for each."""
    lines = [Series("History", history, "ink"), Series("Scenarios", scenarios.mean(axis=0), "orange", dashed=True)]
    band = Band("Their range", scenarios.min(axis=0), scenarios.max(axis=0), "orange")
    return chart(title, axis, unit, lines=lines, bands=[band])


def _week(comparison: Comparison, generator: Generator) -> Markup:
    history = comparison.history_ms
    count = int((history.index < history.index[0] + WEEK).sum())
    lines = [
        Series("History", history.iloc[:count], "ink"),
        Series("Scenario 1", comparison.scenarios_ms[0, :count], "orange"),
        Series("Kept from history", generator.slow_ms[:count], "blue", dashed=True),
    ]
    return chart("The first week", Axis.of_times(history.index[:count], "UTC"), "m/s", lines=lines, from_zero=True)


def _distribution(comparison: Comparison) -> Markup:
    speeds = np.arange(0, np.ceil(comparison.history_ms.max()) + 0.5, 0.5)
    rows = (comparison.history_ms.dropna().to_numpy(), *comparison.scenarios_ms)
    shares = np.array([100 * np.sort(row).searchsorted(speeds, "right") / len(row) for row in rows])
    axis = Axis.of_names((f"{speed:g}" for speed in speeds), "m/s")
    return _both("Share of the time at or below each speed", axis, "%", shares[0], shares[1:])


def _months(months: list[Statistic]) -> Markup:
    axis = Axis.of_names(month.name for month in months)
    if not months:
        return chart("Monthly means", axis, "m/s")
    history, scenarios = np.array([each.history for each in months]), np.array([each.scenarios for each in months])
    return _both("Monthly means", axis, "m/s", history, scenarios.T)


def _mean_day(comparison: Comparison) -> Markup:
    hours = pd.DatetimeIndex(comparison.history_ms.index).hour
    history = comparison.history_ms.groupby(hours).mean()
    scenarios = pd.DataFrame(comparison.scenarios_ms.T).groupby(hours).mean().to_numpy().T
    return _both("Mean speed by hour", Axis.of_names(history.index, "hour, UTC"), "m/s", history.to_numpy(), scenarios)
