"""A back-test of one column of a user's file, with its CSV and its report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from dayahead.errors import Fault, InputError
from dayahead.files import write_atomically
from dayahead.history.files import FileHistory, require_columns
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import read_series
from dayahead.readers.units import heading
from dayahead.system.targets import Kind, Region, Target
from dayahead_training.forecasting.backtest import backtest, history_before, target_of
from dayahead_training.forecasting.report.backtest import Report
from dayahead_training.forecasting.sensitivity import sample_days, sensitivity_pct
from dayahead_training.forecasting.trials import trials
from dayahead_training.forecasting.tuning import Finding, Tuning, tune, tuned_parameters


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
    lead_days: int = 1
    tuning: Tuning | None = None


def run(request: Request, out: Path, page: Path, progress: Callable[[str], None]) -> Report:
    """Write the forecasts to `out` and the report to `page`, both in the unit of the column as it was named."""
    frame, target, rejected = _read(request, progress)
    region, factor = request.region, heading(request.column).factor
    first, last = _scored_days(request, frame[target.series])
    notes = [*_caveats(request, target, first, last), *rejected]
    for note in notes:
        progress(f"note: {note}")
    test = partial(
        backtest,
        frame,
        target,
        region,
        request.first,
        request.last,
        seed=request.seed,
        progress=progress,
        effort=request.effort,
    )
    findings = _tune(request, request.tuning, frame, target, progress) if request.tuning else []
    hyper = tuned_parameters(findings, {})
    result = test(lead_days=request.lead_days, hyper=hyper)
    rivals = {f"{name} combiner": result.combined[name] for name in ("fuzzy", "pso", "fixed")}
    rivals["plain average"] = result.combined["average"]
    if hyper:
        progress(f"{target.series}: the same without tuning")
        versions = {"tuned": result.by_lead[1], "plain": test().table}
        for name in ("forecast", *hyper[target.series]):
            rivals |= {f"{name}, {version}": table[name] for version, table in versions.items()}
    times = pd.DatetimeIndex(result.table.index).strftime("%Y-%m-%dT%H:%M:%SZ").rename("time")
    write_atomically(out, (result.table / factor).set_axis(times).to_csv(float_format="%.10g", lineterminator="\n"))

    progress(f"{target.series}: sensitivity to each input")
    days = sample_days(first, last)
    rises = sensitivity_pct(result.bundle, target, region, frame, *days, request.seed)
    report = Report(
        result.table / factor,
        replace(target, series=request.column, capacity_mw=request.capacity),
        region.zone,
        request.file.name,
        rivals={name: values / factor for name, values in rivals.items()},
        shorter_leads=[result.by_lead[lead] / factor for lead in range(1, request.lead_days)],
        tuning=[f"{each.member}: {each}" for each in findings],
    )
    write_atomically(page, report.html(rises, days, notes))
    return report


def _tune(
    request: Request, tuning: Tuning, frame: pd.DataFrame, target: Target, progress: Callable[[str], None]
) -> list[Finding]:
    history = history_before(frame, target, request.region, request.first, request.lead_days)
    offered = trials([target], request.region, history, seed=request.seed, effort=request.effort)
    with TemporaryDirectory() as journals:
        return tune(offered, tuning, journals=Path(journals), progress=progress)


def _read(request: Request, progress: Callable[[str], None]) -> tuple[pd.DataFrame, Target, list[str]]:
    """Also gives a sentence on each kind of value that screening took out."""
    found = read_series(request.file, request.options)
    for remark in found.remarks:
        progress(f"note: {remark}")
    named = heading(request.column)
    ignored = {heading(column).name for column in request.ignore}
    require_columns(
        found.rows, request.file, [("--target", request.column), *(("--ignore", each) for each in request.ignore)]
    )
    if named.name in ignored:
        raise InputError(f"--ignore: {request.column} is the target")
    history = FileHistory.at_step_of([named.name], found.rows[~found.rows["series"].isin(ignored)])
    capacity = request.capacity and request.capacity * named.factor
    place = {"latitude": request.latitude, "longitude": request.longitude}
    target = target_of(history.frame, named.name, request.kind, capacity=capacity, **place)
    if capacity and request.kind != "load" and (top := history.frame[named.name].quantile(0.99)) > 1.15 * capacity:
        raise InputError(f"--capacity: {request.column} often reaches {top / named.factor:g}, well above it")
    frame, rejected = history.screened([target], request.region.zone)
    if frame[named.name].isna().all():
        raise InputError(
            Fault(f"has no credible value: {' '.join(map(str, rejected))}", str(request.file), column=request.column)
        )
    return frame, target, [f"{each} Those values are left out." for each in rejected]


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
    if request.lead_days > 1 and (target.inputs or target.outside):
        notes.append(
            f"Only the measurements are {request.lead_days} days old: the other columns are the same at every lead. "
            "Real weather forecasts get worse with the lead, so expect larger errors in operation."
        )
    if target.outside:
        notes.append(f"{target.outside} is a member, as an outside forecast.")
    return notes
