"""The back-test's scores, as a few lines of text and as a self-contained page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

import pandas as pd
from markupsafe import Markup

from dayahead.charts import Axis, Band, Series, chart, number, ranking
from dayahead.forecast.checks import NEAR_ZERO_SHARE
from dayahead.system.targets import Target
from dayahead_training.forecasting.report import PAGES
from dayahead_training.forecasting.report.taylor import marks, taylor_diagram
from dayahead_training.forecasting.scores import Scores, coverage, pinball, point_scores

DAYLIGHT_SHARE = 0.01
"""Daylight is when the top of the 90% band passes this share of capacity. The outcome plays no part in it."""
_UNITS = {"mw": "MW", "kw": "kW", "gw": "GW", "pu": "pu", "mwh": "MWh", "kwh": "kWh"}


@dataclass(frozen=True)
class Lead:
    days: int
    mae: float
    error_growth: float
    """The MAE over the day-ahead one, which is the widening that the band needs."""
    widening: float
    """The 90% band's mean width over the day-ahead one."""
    held_pct: float


def _over(value: float, base: float) -> float:
    return value / base if base else float("nan")


@dataclass(frozen=True)
class Report:
    table: pd.DataFrame
    """By UTC time: `actual`, `forecast`, `q05` to `q95`, then a column a member."""
    target: Target
    zone: ZoneInfo
    source: str
    rivals: Mapping[str, pd.Series] = field(default_factory=dict)
    """Day-ahead point forecasts to set side by side: the combiners', and the tuned and the plain members'."""
    shorter_leads: Sequence[pd.DataFrame] = ()
    """Where `table` is further ahead than a day: the same for each lead from one day on."""
    tuning: Sequence[str] = ()
    """What the search found for each member."""

    @cached_property
    def levels(self) -> dict[str, float]:
        return {name: int(name[1:]) / 100 for name in self.table.columns if re.fullmatch(r"q\d\d", name)}

    @cached_property
    def scores(self) -> dict[str, Scores]:
        """Of the combined forecast, then of each member from the best down."""
        names = [name for name in self.table.columns if name != "actual" and name not in self.levels]
        found = {name: point_scores(self.table["actual"], self.table[name], self.target.capacity_mw) for name in names}
        ranked = sorted(found.items(), key=lambda item: (item[0] != "forecast", item[1].mae if item[1].count else 0))
        return {name: scores for name, scores in ranked if scores.count or name == "forecast"}

    @cached_property
    def rival_scores(self) -> dict[str, Scores]:
        actual = self.table["actual"]
        return {name: point_scores(actual, values, self.target.capacity_mw) for name, values in self.rivals.items()}

    @cached_property
    def leads(self) -> list[Lead]:
        """Empty for a day-ahead test."""
        tables = [*self.shorter_leads, self.table] if self.shorter_leads else []
        reports = [replace(self, table=table[["actual", "forecast", *self.levels]]) for table in tables]
        maes = [report.scores["forecast"].mae for report in reports]
        widths = [float((table["q95"] - table["q05"]).mean()) for table in tables]
        return [
            Lead(days, mae, _over(mae, maes[0]), _over(width, widths[0]), report._held_pct)
            for days, (report, mae, width) in enumerate(zip(reports, maes, widths, strict=True), 1)
        ]

    @property
    def unit(self) -> str:
        return _UNITS.get(re.split(r"[\W_]+", self.target.series.lower().strip(" )]"))[-1], "")

    @cached_property
    def decimals(self) -> int:
        largest = self.table["forecast"].abs().max()
        return 1 if largest >= 200 else 2 if largest >= 20 else 4

    def figures(self) -> list[tuple[str, str, str]]:
        """The headline scores: a name, a figure and its unit."""
        scores, capacity = self.scores["forecast"], self.target.capacity_mw
        loss = pinball(self.table["actual"], self.table[list(self.levels)], list(self.levels.values()))
        where = " in daylight" * (self.target.kind == "solar")
        named = {"MAE": scores.mae, "RMSE": scores.rmse, "MBE": scores.mbe, "Pinball loss": loss}
        if capacity:
            rows = [(name, number(100 * value / capacity, 2), "% of capacity") for name, value in named.items()]
        else:
            rows = [self._relative_error()]
            rows += [(name, number(value, self.decimals), self.unit) for name, value in named.items()]
        return [*rows, ("90% band holds", number(self._held_pct, 1), f"% of outcomes{where}")]

    def summary(self) -> str:
        lines = [f"{self.target.series}, {self.span}: {self.scores['forecast'].count:,} intervals scored"]
        lines += [f"  {name:15}{value:>10} {unit}" for name, value, unit in self.figures()]
        if self.leads:
            lines[0] += f", {len(self.leads)} days ahead"
            lines.append("By lead:")
        for lead in self.leads:
            figures = f"MAE {number(lead.mae, self.decimals)} {self.unit}".rstrip()
            lines.append(f"  day {lead.days}: {figures}, 90% band holds {number(lead.held_pct, 1)}%")
        lines += ["Day-ahead MAE, side by side:"] * bool(self.rivals)
        for name, scores in self.rival_scores.items():
            lines.append(f"  {name:22}{number(scores.mae, self.decimals):>10} {self.unit}")
        lines += [f"Tuning of {finding}" for finding in self.tuning]
        return "\n".join(line.rstrip() for line in lines)

    def html(
        self, sensitivity_pct: Mapping[str, float], sensitivity_days: tuple[date, date], notes: Sequence[str] = ()
    ) -> str:
        local = pd.DatetimeIndex(self.table.index).tz_convert(self.zone)
        most_first = dict(sorted(sensitivity_pct.items(), key=lambda item: -item[1]))
        return PAGES.render(
            "backtest.html",
            report=self,
            notes=notes,
            by_hour=self._errors_by(local.hour, "{:02}", f"hour, {self.zone.key}"),
            by_month=self._errors_by(local.tz_localize(None).to_period("M").start_time, "{:%b '%y}", "month"),
            weeks=self._weeks(),
            calibration=self._calibration(),
            taylor=taylor_diagram(marks(self.table["actual"], {name: self.table[name] for name in self.scores})),
            rivals_taylor=taylor_diagram(marks(self.table["actual"], self.rivals)),
            sensitivity=ranking(
                "Sensitivity to each input", {name: max(rise, 0) for name, rise in most_first.items()}, "%", decimals=1
            ),
            sensitivity_days=sensitivity_days,
        )

    @property
    def span(self) -> str:
        return " to ".join(f"{time.tz_convert(self.zone):%Y-%m-%d}" for time in self.table.index[[0, -1]])

    def _relative_error(self) -> tuple[str, str, str]:
        """MAPE, or WAPE for a load that nears zero: the values next to zero would swamp a mean of ratios."""
        scores, actual = self.scores["forecast"], self.table["actual"][self.table["forecast"].notna()]
        if actual.min() < NEAR_ZERO_SHARE * actual.abs().mean() and self.target.kind == "load":
            return "WAPE", number(100 * scores.mae / actual.abs().mean(), 2), "%"
        return "MAPE", number(scores.mape_pct, 2), "%"

    @property
    def _held_pct(self) -> float:
        return 100 * coverage(self._banded["actual"], self._banded["q05"], self._banded["q95"])

    @cached_property
    def _banded(self) -> pd.DataFrame:
        """The intervals on which bands are judged. A solar band is trivially right at night."""
        if self.target.kind != "solar":
            return self.table
        return self.table[self.table["q95"] > DAYLIGHT_SHARE * (self.target.capacity_mw or self.table["q95"].max())]

    def _errors_by(self, keys: pd.Index, label: str, title: str) -> Markup:
        error = self.table["forecast"] - self.table["actual"]
        mae, mbe = error.abs().groupby(keys).mean(), error.groupby(keys).mean()
        axis = Axis.of_names(map(label.format, mae.index), title)
        return chart(f"Error by {title}", axis, self.unit, bars=[Series("MAE", mae)], lines=[Series("MBE", mbe)])

    def _weeks(self) -> dict[str, Markup]:
        dates = pd.DatetimeIndex(self.table.index).tz_convert(self.zone).tz_localize(None).normalize()
        week = (dates - dates[0]).days // 7
        error = (self.table["forecast"] - self.table["actual"]).abs().groupby(week)
        ranked = error.mean()[2 * error.count() >= error.count().max()].sort_values().index
        chosen = {ranked[len(ranked) // 2]: "A typical week", ranked[-1]: "The worst week"}
        if len(ranked) == 1:
            chosen = {ranked[0]: "Forecast and outcome"}
        return {title: self._course(title, self.table[week == which]) for which, title in chosen.items()}

    def _course(self, title: str, rows: pd.DataFrame) -> Markup:
        return chart(
            title,
            Axis.of_times(rows.index, self.zone.key),
            self.unit,
            bands=[Band("90% band", rows["q05"], rows["q95"])],
            lines=[Series("Forecast", rows["forecast"], "blue"), Series("Actual", rows["actual"], "ink")],
        )

    def _calibration(self) -> Markup:
        rows, widths = self._banded, range(10, 100, 10)
        held = [100 * coverage(rows["actual"], rows[f"q{50 - w // 2:02d}"], rows[f"q{50 + w // 2}"]) for w in widths]
        axis = Axis.of_names((f"{width}%" for width in widths), "central band")
        ideal = Series("Should hold", widths, "ink", dashed=True)
        return chart("Coverage of each band", axis, "%", bars=[Series("Holds", held)], lines=[ideal])
