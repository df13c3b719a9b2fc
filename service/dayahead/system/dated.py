"""Values that replace a table's for a time: prices, limits and `must_run`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from dayahead.arrays import Floats
from dayahead.system.events import Window
from dayahead.system.time import Horizon, OperatingDay

CO2 = "co2", "co2_per_t"
"""The name and column under which the price of CO2 is dated."""
SCHEDULED = "scheduled_mw"
"""The column of a tie's firm flow, which its own table does not have."""
_FLOORS = "min_mw", "min_release_mw", "must_run", "final_mwh"


@dataclass(frozen=True)
class DatedValue:
    name: str
    column: str
    start: datetime
    end: datetime
    value: float
    """1 or 0 for yes or no."""


@dataclass(frozen=True)
class DatedSeries:
    """A row whose values are those of a series in history."""

    name: str
    column: str
    start: datetime
    end: datetime
    series: str
    least: float
    most: float


@dataclass(frozen=True)
class Dated:
    """No two rows of one name and column overlap."""

    rows: tuple[DatedValue, ...] = ()
    series: tuple[DatedSeries, ...] = ()
    from_series: tuple[DatedValue, ...] = ()
    """What `series` hold for the horizon of one plan, which records them."""
    tabled: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """The table's own limits of each unit whose range has been widened to take in its dated limits."""
    entered: tuple[DatedValue, ...] = ()
    """From corrections. Each replaces, for its window, what the table or an earlier one gives."""

    def __bool__(self) -> bool:
        return bool(self.rows or self.series or self.entered)

    def with_series(self, values: Iterable[DatedValue]) -> "Dated":
        return replace(self, from_series=tuple(values))

    def of(self, name: str, column: str) -> Sequence[DatedValue]:
        return self._by_cell.get((name, column), ())

    def at(self, name: str, column: str, time: datetime) -> float | None:
        """The dated value at an instant, if there is one."""
        return next((row.value for row in self.of(name, column) if row.start <= time < row.end), None)

    def values(self, name: str, column: str, default: float | Floats, horizon: Horizon) -> Floats:
        """A column's value in each interval; `default` is the table's.

        An interval in which the value changes takes the stricter of two limits, and otherwise the mean over time.
        """
        base = np.full(horizon.count, self.tabled.get((name, column), default), dtype=float)
        parts: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for row in self.of(name, column):
            for t in Window(name, row.start, row.end).intervals(horizon):
                share = (min(row.end, horizon.at(t + 1)) - max(row.start, horizon.at(t))) / horizon.step
                parts[t].append((row.value, share))
        for t, found in parts.items():
            if column == SCHEDULED:
                base[t] = sum(value * share for value, share in found) / sum(share for _, share in found)
                continue
            if (rest := 1 - sum(share for _, share in found)) > 1e-9:
                found.append((base[t], rest))
            if column in _FLOORS:
                base[t] = max(value for value, _ in found)
            elif column.endswith("_mw"):
                base[t] = min(value for value, _ in found)
            else:
                base[t] = sum(value * share for value, share in found)
        return base

    def scheduled_mw(self, tie: str, horizon: Horizon) -> Floats:
        """A tie's firm flow: in each interval the mean of the rows that reach into it, or NaN if none does."""
        return self.values(tie, SCHEDULED, np.nan, horizon)

    def mean(self, name: str, column: str, default: float, day: OperatingDay) -> float:
        """Of a column that is neither a power nor a level, over one day."""
        return float(self.values(name, column, default, Horizon(day.start, day.end - day.start, 1))[0])

    @cached_property
    def _by_cell(self) -> dict[tuple[str, str], list[DatedValue]]:
        grouped = defaultdict(list)
        for row in (*self.rows, *self.from_series):
            grouped[row.name, row.column].append(row)
        for row in self.entered:
            cell = row.name, row.column
            before = [replace(old, end=min(old.end, row.start)) for old in grouped[cell] if old.start < row.start]
            after = [replace(old, start=max(old.start, row.end)) for old in grouped[cell] if old.end > row.end]
            grouped[cell] = [*before, row, *after]
        return grouped


def fuel_name(label: str) -> str:
    """The name under which a fuel's price is dated, apart from that of a unit which is named after its fuel."""
    return f"the fuel {fuel_key(label)}"


def fuel_key(label: str) -> str:
    """`Heavy Oil`, `heavy  oil` and `heavy_oil` are one fuel."""
    return "".join(label.casefold().replace("_", " ").split())
