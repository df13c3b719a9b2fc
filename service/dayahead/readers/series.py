"""A user's file of time series."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.errors import Fault, InputError
from dayahead.readers.cells import Cells, read_cells
from dayahead.readers.clock_changes import HOUR_S, follows_clock_changes, near_repeated_hour
from dayahead.readers.columns import Column, series_groups
from dayahead.readers.hour_columns import with_a_row_for_each_time
from dayahead.readers.labels import filtered
from dayahead.readers.numbers import looks_numeric
from dayahead.readers.options import SeriesOptions
from dayahead.readers.placing import Placed, placed
from dayahead.readers.surroundings import without_surroundings
from dayahead.readers.time_columns import TimeColumns, find_time_columns, with_joined_date, with_joined_interval
from dayahead.readers.timeline import Timeline, read_timeline
from dayahead.readers.units import Heading, as_power
from dayahead.readers.zones import Zone, stated_zone
from dayahead.size_limits import read_bytes, refusal


@dataclass(frozen=True)
class SeriesFile:
    rows: pd.DataFrame
    """Tidy: time, series, value and duration, by series and then by time."""
    remarks: tuple[str, ...]
    """How the file was understood, where that was not plain."""


def read_series(path: Path, options: SeriesOptions) -> SeriesFile:
    return series_in(read_cells(str(path), read_bytes(path), options.encoding, options.sheet), options)


def series_in(cells: Cells, options: SeriesOptions) -> SeriesFile:
    """A table has a column for each series, a label in each row, or a column for each hour of the day."""
    if not len(cells.row_numbers):
        raise refusal(cells.file, "has no rows below its header")
    remarks = [f"read as Windows code page {cells.code_page}; --encoding gives another"] if cells.code_page else []
    cells = with_a_row_for_each_time(with_joined_date(cells), options, remarks)
    times = find_time_columns(cells)
    cells = filtered(without_surroundings(cells, times.date, remarks), options.where)
    if times.clock is not None and (joined := with_joined_interval(cells)) is not cells:
        cells, times = joined, find_time_columns(joined)
    line = read_timeline(cells, times, options.dates)
    zone = _zone(cells, times, line, options, remarks)
    groups = series_groups(cells, times, _instants(line, zone), options, remarks)
    parts = []
    for each in placed(cells, line, groups, zone, options, remarks):
        if each.edge == "end":
            remarks.append("times were read as the ends of their intervals; --stamps start says otherwise")
        parts += [_series(cells, times, each, column) for column in each.group.columns]
    names = [name for name, _ in parts]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise refusal(cells.file, f"has two columns for {twice[0]}; rename or remove one")
    if not any(len(part) for _, part in parts):
        raise refusal(cells.file, "has no rows with a time and a value")
    found = pd.concat([part for _, part in parts], ignore_index=True)
    codes = np.repeat(np.arange(len(parts)), [len(part) for _, part in parts])
    found.insert(1, "series", pd.Series(pd.Categorical(names, categories=names).take(codes)))
    return SeriesFile(found, tuple(dict.fromkeys(remarks)))


def _zone(cells: Cells, times: TimeColumns, line: Timeline, options: SeriesOptions, remarks: list[str]) -> Zone | None:
    if not np.isnan(line.offset_s).any():
        return options.zone
    stated = None
    if not options.override_zone:
        stated = stated_zone(cells, times, options.zone, partial(follows_clock_changes, line))
    instead = f", which the file states; for {options.zone}, give --override-zone" if options.zone else ""
    remarks.append(
        f"times were read as local time in {stated or options.zone}{instead * (stated not in (None, options.zone))}"
    )
    return stated or options.zone


def _instants(line: Timeline, zone: Zone | None) -> np.ndarray:
    instants = line.wall - np.nan_to_num(line.offset_s)
    if zone is not None and (local := np.isnan(line.offset_s)).any():
        instants[local & near_repeated_hour(line.wall, zone)] = np.nan
    return instants


def _series(cells: Cells, times: TimeColumns, timing: Placed, column: Column) -> tuple[str, pd.DataFrame]:
    unit, name = column.heading, column.heading.name
    rows = _distinct(cells, times, timing, column)
    start, length, values = timing.start[rows], timing.length[rows], unit.convert(column.values[rows])
    spacing = np.diff(start).min() if len(rows) > 2 else 0
    if length.max(initial=0) < spacing <= HOUR_S and length.min() == length.max():  # hourly among finer columns
        start, length = start - (spacing - length) * (timing.edge == "end"), np.full(len(rows), spacing)
    if power := as_power(f"{name}_mwh" if column.is_energy_apart else name):
        # An hour's MWh are its mean MW, so an hourly series is renamed only if its name ends in the unit.
        is_renamed = name.endswith("_mwh") or name == "mwh" or (length != HOUR_S).any()
        if np.ptp(timing.start) == 0 and is_renamed:
            raise InputError(Fault("one row of energy does not tell its interval; give MW", cells.file, column=name))
        name, values = power if is_renamed else name, values * HOUR_S / length
    if unit != Heading(name):
        values = values.round(9)
    time = pd.DatetimeIndex(start.astype("datetime64[s]").astype("datetime64[ns]"), tz="UTC")
    duration = length.astype("timedelta64[s]").astype("timedelta64[ns]")
    return name, pd.DataFrame({"time": time, "value": values, "duration": duration})


def _distinct(cells: Cells, times: TimeColumns, timing: Placed, column: Column) -> np.ndarray:
    """The positions of the filled rows in order of time, without repeats."""
    rows = np.flatnonzero(np.isfinite(column.values))
    rows = rows[np.argsort(timing.start[rows], kind="stable")]
    repeat = np.diff(timing.start[rows]) == 0
    if (clash := repeat & (np.diff(column.values[rows]) != 0)).any():
        first, second = timing.group.rows[rows[clash.argmax() :][:2]].tolist()
        advice = _advice_on_a_clash(cells, times, first, second, is_rare=clash.sum() <= 12 or clash.mean() < 0.01)
        cause = f"has the time of row {cells.row_numbers[first]} and another value; {advice}"
        raise InputError(Fault(cause, cells.file, int(cells.row_numbers[second]), column.heading.name))
    return rows[np.insert(~repeat, 0, True)] if len(rows) else rows


def _advice_on_a_clash(cells: Cells, times: TimeColumns, first: int, second: int, *, is_rare: bool) -> str:
    for title, one, other in zip(cells.header, cells.row(first), cells.row(second), strict=True):
        if one != other and not looks_numeric(one or other):
            return f"they differ in {title}, so choose rows with --where, or make a series of each with --label"
    if not times.has_time_of_day:
        return "no column of hours was found, so name it Hour; or name the column that tells them apart with --label"
    return "remove one, or check --timezone" if is_rare else "name the column that tells them apart with --label"
