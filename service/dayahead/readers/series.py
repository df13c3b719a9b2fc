"""A user's file of time series."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from dayahead.errors import Fault, InputError
from dayahead.readers import numbers
from dayahead.readers.cells import Cells, read_cells
from dayahead.readers.intervals import HOUR_S, UnclearTime, intervals
from dayahead.readers.limits import read_bytes, refusal
from dayahead.readers.options import SeriesOptions
from dayahead.readers.timeline import (
    Edge,
    TimeColumns,
    find_time_columns,
    read_timeline,
    stated_zone,
    with_joined_date,
)
from dayahead.readers.units import Heading, heading

_FOOTER = r"(?i)^(#|(grand |sub)?(totals?|sum|summe|average|avg|mean|min|max|minimum|maximum)\b|الإجمالي|المجموع)"
_LABELS = ("series", "tag", "variable", "name", "point", "signal")


@dataclass(frozen=True)
class SeriesFile:
    rows: pd.DataFrame
    """Tidy: time, series, value and duration, by series and then by time."""
    remarks: tuple[str, ...]
    """How the file was understood, where that was not plain."""


def read_series(path: Path, options: SeriesOptions) -> SeriesFile:
    return series_in(read_cells(str(path), read_bytes(path), options.encoding, options.sheet), options)


def series_in(cells: Cells, options: SeriesOptions) -> SeriesFile:
    """A table has a column for each series, or the columns `series` and `value`."""
    if not len(cells.row_numbers):
        raise refusal(cells.file, "has no rows below its header")
    cells = with_joined_date(cells)
    times = find_time_columns(cells)
    cells = _without_footers(cells, times)
    remarks = [f"read as Windows code page {cells.code_page}; --encoding gives another"] if cells.code_page else []
    zone = stated_zone(cells, times) or options.zone
    values = _values(cells, times, options.decimal_mark, remarks)
    line = read_timeline(cells, times, options.dates)
    parts = []
    for rows, columns in _groups(cells, values):
        own = replace(line, **{key: each[rows] for key, each in vars(line).items() if isinstance(each, np.ndarray)})
        matrix = np.column_stack(list(columns.values()))
        try:
            start, length, edge = intervals(own, zone, options.stamps, matrix.__getitem__)
        except UnclearTime as error:
            row = None if error.position is None else int(cells.row_numbers[rows][error.position])
            raise refusal(cells.file, str(error), row) from None
        remarks += ["times were read as the ends of their intervals; --stamps start says otherwise"] * (edge == "end")
        timing = _Timing(cells.file, cells.row_numbers[rows], start, length, edge)
        parts += [timing.series(unit, column) for unit, column in columns.items()]
    remarks += [f"times were read as local time in {zone}"] * bool(np.isnan(line.offset_s).any())
    if twice := [name for name, count in pd.Series([name for name, _ in parts]).value_counts().items() if count > 1]:
        raise refusal(cells.file, f"has two columns for {twice[0]}; rename or remove one")
    found = pd.concat([part for _, part in parts], ignore_index=True)
    codes = np.repeat(np.arange(len(parts)), [len(part) for _, part in parts])
    names = [name for name, _ in parts]
    found.insert(1, "series", pd.Series(pd.Categorical(names, categories=names).take(codes)))
    return SeriesFile(found, tuple(dict.fromkeys(remarks)))


def _without_footers(cells: Cells, times: TimeColumns) -> Cells:
    """Without totals, and without rows that have neither a time nor a value."""
    stamp = cells.columns[times.date]
    keep = ~np.asarray(pc.match_substring_regex(stamp, _FOOTER))
    keep &= ~np.asarray(pc.match_substring_regex(cells.columns[0], _FOOTER)) | np.asarray(pc.not_equal(stamp, ""))
    others = [column for place, column in enumerate(cells.columns) if place != times.date]
    for row in np.flatnonzero(np.asarray(pc.invert(pc.match_substring_regex(stamp, r"^\pN")))).tolist()[-20:]:
        keep[row] &= any(numbers.looks_numeric(column[row].as_py()) for column in others)
    if not keep.any():
        raise refusal(cells.file, "has no rows with a time and a value")
    return cells if keep.all() else cells.where(keep)


def _values(cells: Cells, times: TimeColumns, decimal: str | None, remarks: list[str]) -> dict[int, np.ndarray]:
    """The columns of numbers, by their place."""
    places = [place for place, title in enumerate(cells.header) if place not in times.places and heading(title).name]
    proven = {place: numbers.marks_in(cells.columns[place]) for place in places}
    values, faults = {}, []
    for place in places:
        column, title = cells.columns[place], cells.header[place]
        if heading(title).name in _LABELS and "value" in (heading(each).name for each in cells.header):
            continue
        mark = decimal or numbers.decimal_mark(
            proven[place] or set().union(*proven.values()), cells.usual_decimal_mark(column)
        )
        found, wrong = numbers.numbers(column, mark)
        if wrong and np.isnan(found).all() and not pc.any(pc.match_substring_regex(column, r"^[-+(]?\pN")).as_py():
            remarks.append(f"column {title} holds text and was left out")
            continue
        values[place] = found
        for position, error in wrong.items():
            advice = "; give --decimal point or --decimal comma" * isinstance(error, numbers.AmbiguousNumber)
            faults.append(Fault(f"{error}{advice}", cells.file, int(cells.row_numbers[position]), title))
            if advice:
                break
    if faults:
        raise InputError(*faults[:20])
    if not any(np.isfinite(column).any() for column in values.values()):
        raise refusal(cells.file, "has no column of numbers beside its times")
    return values


def _groups(cells: Cells, values: dict[int, np.ndarray]) -> Iterator[tuple[np.ndarray, dict[Heading, np.ndarray]]]:
    """Rows that share a timeline, and the series on them."""
    names = [heading(title).name for title in cells.header]
    label = next((place for place, name in enumerate(names) if name in _LABELS), None)
    if label is None or "value" not in names or names.index("value") not in values:
        if twice := [names[place] for place in values if names.count(names[place]) > 1]:
            raise refusal(cells.file, f"has two columns for {twice[0]}; rename or remove one")
        yield np.arange(len(cells.row_numbers)), {heading(cells.header[place]): values[place] for place in values}
        return
    labels = cells.columns[label].to_pandas()
    for text, rows in labels.groupby(labels, sort=False).indices.items():
        if not heading(text).name:
            raise refusal(cells.file, "this row names no series", int(cells.row_numbers[rows[0]]))
        yield rows, {heading(text): values[names.index("value")][rows]}


@dataclass(frozen=True)
class _Timing:
    file: str
    row_numbers: np.ndarray
    start: np.ndarray
    length: np.ndarray
    edge: Edge

    def series(self, unit: Heading, values: np.ndarray) -> tuple[str, pd.DataFrame]:
        rows = self._distinct(unit.name, values)
        start, length, values = self.start[rows], self.length[rows], unit.convert(values[rows])
        spacing = np.diff(start).min() if len(rows) > 2 else 0
        if length.max(initial=0) < spacing <= HOUR_S and length.min() == length.max():  # hourly among finer columns
            start, length = start - (spacing - length) * (self.edge == "end"), np.full(len(rows), spacing)
        name = unit.name
        if re.search(r"(?<!_per)(^|_)mwh$", name):
            if np.ptp(self.start) == 0:
                raise InputError(Fault("one row of energy does not tell its interval; give MW", self.file, column=name))
            name, values = name.removesuffix("h"), values * HOUR_S / length
        if unit != Heading(name):
            values = values.round(9)
        time = pd.DatetimeIndex(start.astype("datetime64[s]").astype("datetime64[ns]"), tz="UTC")
        duration = length.astype("timedelta64[s]").astype("timedelta64[ns]")
        return name, pd.DataFrame({"time": time, "value": values, "duration": duration})

    def _distinct(self, name: str, values: np.ndarray) -> np.ndarray:
        """The positions of the filled rows in order of time, without repeats."""
        rows = np.flatnonzero(np.isfinite(values))
        rows = rows[np.argsort(self.start[rows], kind="stable")]
        repeat = np.diff(self.start[rows]) == 0
        if (clash := repeat & (np.diff(values[rows]) != 0)).any():
            first, second = self.row_numbers[rows[clash.argmax() :][:2]]
            cause = f"has the time of row {first} and another value; remove one, or check --timezone"
            raise InputError(Fault(cause, self.file, int(second), name))
        return rows[np.insert(~repeat, 0, True)] if len(rows) else rows
