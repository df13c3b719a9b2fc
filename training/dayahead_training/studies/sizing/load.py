"""The load to be supplied, which also sets the study's hours."""

import pandas as pd

from dayahead.arrays import Floats
from dayahead.system.time import HOUR, Horizon, OperatingDay
from dayahead_training.studies.sizing.hourly import hourly
from dayahead_training.studies.sizing.settings import Load, SizingStudy
from dayahead_training.studies.sizing.site_series import site_total_mw
from dayahead_training.studies.tables import Tables

MOST_HOURS = 30 * 8784
_KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3}


def read_load(study: SizingStudy, tables: Tables) -> tuple[Horizon, Floats]:
    """The hours, and the load in kW."""
    load = study.load
    if load.site:
        key = "load.site"
        with tables.blaming(key):
            series_kw = 1e3 * site_total_mw(load.site, "load", forecast=load.forecast)[0]
    else:
        assert load.file
        key, series = "load.column", tables.column("load", load.file, load, load.column)
        series_kw = series * _kw_per_unit(str(series.name), load, tables)
    hours = _hours(series_kw, study, tables)
    load_kw = hourly(series_kw.where(series_kw >= 0), hours, key, tables)
    if not load_kw.any():
        raise tables.refusal(key, "the load is zero throughout")
    if hours.count < 360 * 24:
        tables.notes.append(f"the load covers {hours.count / 24:.0f} days, so the design is untested in other seasons")
    return hours, load_kw * (load.mean_kw / load_kw.mean() if load.mean_kw else 1)


def _kw_per_unit(name: str, load: Load, tables: Tables) -> float:
    """The reader has turned a heading's kW, GW and kWh into MW, and shows it in the name."""
    if stated := {"mw": "MW", "w": "W"}.get(name.rpartition("_")[2]):
        if load.unit:
            raise tables.refusal("load.unit", f"the heading of {load.column} states its unit; remove this key")
        return _KW[stated]
    if load.unit is None and load.mean_kw is None:
        raise tables.refusal("load.unit", f'is required, as the heading {load.column} states none: "W", "kW" or "MW"')
    return _KW[load.unit or "kW"]


def _hours(series: pd.Series, study: SizingStudy, tables: Tables) -> Horizon:
    """A battery that cycles daily needs whole days: they start at the first midnight, if the study has a time zone."""
    known = series.dropna().index
    if len(known) < 2:
        raise tables.refusal("load", "has fewer than two values")
    start, end = known[0], known[-1] + (series.index[1] - series.index[0])
    if first := study.load.first_day:
        start = max(start, OperatingDay(first, study.zone).start)
    if last := study.load.last_day:
        end = min(end, OperatingDay(last, study.zone).end)
    daily = study.model == "capacity"
    if daily and study.timezone:
        start = (OperatingDay.containing(start - HOUR / 2, study.zone) + 1).start
    count = (end - start) // HOUR
    if not 24 <= count <= MOST_HOURS:
        span = f"runs from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}"
        raise tables.refusal("load", f"{span}; with first_day and last_day it must leave from one day to 30 years")
    return Horizon.between(start, start + (count - daily * (count % 24)) * HOUR, HOUR)
