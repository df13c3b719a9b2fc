"""A back-test of one column of a user's file, with its CSV and its report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from dayahead.errors import Fault, InputError
from dayahead.files import write_atomically
from dayahead.history.tidy import wide
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import read_series
from dayahead.readers.units import heading
from dayahead.system.targets import Kind, Region, Target
from dayahead.system.toml import suggestion
from dayahead_training.forecasting.backtest import backtest, target_of
from dayahead_training.forecasting.report.backtest import Report
from dayahead_training.forecasting.sensitivity import sample_days, sensitivity_pct


@dataclass(frozen=True)
class Request:
    file: Path
    options: SeriesOptions
    column: str
    kind: Kind
    region: Region
    first: date
    last: date
    capacity: float | None = None
    """In the column's own unit."""
    latitude: float | None = None
    longitude: float | None = None
    ignore: Sequence[str] = ()
    seed: int = 0
    effort: float = 1.0


def run(request: Request, out: Path, page: Path, progress: Callable[[str], None]) -> Report:
    """Write the forecasts to `out` and the report to `page`, both in the unit of the column as it was named."""
    frame, target = _read(request, progress)
    region, factor = request.region, heading(request.column).factor
    first, last = _scored_days(request, frame[target.series])
    notes = _caveats(request, target, first, last)
    for note in notes:
        progress(f"note: {note}")
    result = backtest(
        frame, target, region, request.first, request.last, seed=request.seed, progress=progress, effort=request.effort
    )
    table = result.table / factor
    times = pd.DatetimeIndex(table.index).strftime("%Y-%m-%dT%H:%M:%SZ").rename("time")
    write_atomically(out, table.set_axis(times).to_csv(float_format="%.10g", lineterminator="\n"))

    progress(f"{target.series}: sensitivity to each input")
    days = sample_days(first, last)
    rises = sensitivity_pct(result.bundle, target, region, frame, *days, request.seed)
    shown = replace(target, series=request.column, capacity_mw=request.capacity)
    report = Report(table, shown, region.zone, request.file.name)
    write_atomically(page, report.html(rises, days, notes))
    return report


def _read(request: Request, progress: Callable[[str], None]) -> tuple[pd.DataFrame, Target]:
    found = read_series(request.file, request.options)
    for remark in found.remarks:
        progress(f"note: {remark}")
    names = list(map(str, found.rows["series"].unique()))
    named = heading(request.column)
    ignored = {heading(column).name for column in request.ignore}
    asked = [("--target", request.column), *(("--ignore", column) for column in request.ignore)]
    faults = [
        Fault(f"{option}: there are no numbers in a column {column!r}{_hint(column, names)}", str(request.file))
        for option, column in asked
        if heading(column).name not in names
    ]
    if named.name in ignored:
        faults.append(Fault(f"--ignore: {request.column} is the target"))
    if faults:
        raise InputError(*faults)
    rows = found.rows[~found.rows["series"].isin(ignored)]
    frame = wide(rows, rows["duration"][rows["series"] == named.name].mode().min().to_pytimedelta())
    capacity = request.capacity and request.capacity * named.factor
    place = {"latitude": request.latitude, "longitude": request.longitude}
    target = target_of(frame, named.name, request.kind, capacity=capacity, **place)
    if capacity and request.kind != "load" and (usual_top := frame[named.name].quantile(0.99)) > 1.15 * capacity:
        raise InputError(f"--capacity: {request.column} often reaches {usual_top / named.factor:g}, well above it")
    return frame, target


def _hint(column: str, names: list[str]) -> str:
    return suggestion(heading(column).name, names) or f"; it has {', '.join(names)}"


def _scored_days(request: Request, values: pd.Series) -> tuple[date, date]:
    """The first and last day of the window that have a measurement."""
    days = pd.DatetimeIndex(values.dropna().index).tz_convert(request.region.zone).date
    inside = days[(days >= request.first) & (days <= request.last)]
    if not len(inside):
        cause = f"has no values from {request.first} to {request.last}; they run from {days[0]} to {days[-1]}"
        raise InputError(Fault(cause, str(request.file), column=request.column))
    return inside[0], inside[-1]


def _caveats(request: Request, target: Target, first: date, last: date) -> list[str]:
    notes = []
    if (first, last) != (request.first, request.last):
        notes.append(f"Of the window asked for, only {first} to {last} has measurements.")
    if target.inputs:
        notes.append(
            f"Taken as known the day before: {', '.join(target.inputs)}. Any that were observed rather than forecast "
            "make these scores better than live operation would give; --ignore leaves one out."
        )
    if target.outside:
        notes.append(f"{target.outside} is a member, as an outside forecast.")
    return notes
