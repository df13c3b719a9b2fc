"""Columns of a user's file, on one grid and screened as a site's history is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from dayahead.errors import Fault, InputError
from dayahead.history.screening import possible, rejections, steady
from dayahead.history.tidy import Tidy, wide
from dayahead.notes import Note
from dayahead.readers.units import heading
from dayahead.system.settings.feeds import QualitySettings
from dayahead.system.targets import Target
from dayahead.system.time import Horizon
from dayahead.system.toml import suggestion

_WEATHER_UNITS = ("_c", "_pct", "_hpa", "_mm", "_ms", "_deg", "_wm2")
"""Those of a site's weather. The physical bounds say nothing of a column in another unit."""


def require_columns(rows: Tidy, file: Path, asked: Iterable[tuple[str, str]]) -> None:
    """`asked` holds pairs of an option and the heading that it names."""
    names = list(map(str, rows["series"].unique()))
    faults = []
    for option, column in asked:
        if (name := heading(column).name) not in names:
            hint = suggestion(name, names) or f"; it has {', '.join(names)}"
            faults.append(Fault(f"{option}: there are no numbers in a column {column!r}{hint}", str(file)))
    if faults:
        raise InputError(*faults)


@dataclass(frozen=True)
class FileHistory:
    rows: Tidy
    frame: pd.DataFrame
    """The values as they were given."""
    grid: Horizon

    @classmethod
    def at_step_of(cls, series: Iterable[str], rows: Tidy) -> "FileHistory":
        """At the longest of those series' usual steps."""
        step = max(rows["duration"][rows["series"] == name].mode().min() for name in series).to_pytimedelta()
        frame = wide(rows, step)
        return cls(rows, frame, Horizon(frame.index[0].to_pydatetime(), step, len(frame)))

    def screened(self, targets: Iterable[Target], zone: ZoneInfo) -> tuple[pd.DataFrame, list[Note]]:
        """The frame without the doubtful values of the targets and their inputs, and a note on each kind of them."""
        found: dict[str, tuple[pd.Series, pd.Series]] = {}
        for target in targets:
            forecasts: Mapping[str, Target | str] = {
                **{name: variable for variable, name in target.inputs.items() if variable.endswith(_WEATHER_UNITS)},
                **({target.outside: target} if target.outside else {}),
            }
            found |= {name: self._possible(name, what, zone, forecast=True) for name, what in forecasts.items()}
            values, trouble = self._possible(target.series, target, zone, forecast=False)
            found[target.series] = steady(values, trouble, target, self.grid, QualitySettings())
        notes = [each for name, (_, trouble) in found.items() for each in rejections(name, trouble, self.grid, zone)]
        return self.frame.assign(**{name: values for name, (values, _) in found.items()}), notes

    def _possible(
        self, name: str, what: Target | str, zone: ZoneInfo, *, forecast: bool
    ) -> tuple[pd.Series, pd.Series]:
        rows = self.rows[self.rows["series"] == name]
        return possible(rows, self.frame[name], what, self.grid, zone, forecast=forecast)
