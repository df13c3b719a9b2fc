"""Taking a user's series into history."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase

import pandas as pd

from dayahead.errors import InputError
from dayahead.history.availability import is_forecast, with_availability
from dayahead.history.quality import power_bounds
from dayahead.history.sources import SiteHistory
from dayahead.history.store import History
from dayahead.system.site import Site
from dayahead.system.tables.units import heading


@dataclass(frozen=True)
class Imported:
    added: int
    summary: pd.DataFrame
    """A row for each series."""
    remarks: tuple[str, ...]


def import_rows(site: Site, rows: pd.DataFrame, now: datetime, forecasts: Collection[str] = ()) -> Imported:
    """`forecasts` are names or patterns of the series that hold day-ahead forecasts without saying so."""
    rows = _in_the_sites_spelling(rows, site)
    declared = _matching(forecasts, list(rows["series"].unique()))
    if measured := sorted(declared & {target.series for target in site.targets(())}):
        raise InputError(f"--forecast: {measured[0]} is what the site measures; a forecast of it needs its own column")
    future = (rows["time"] > now) & ~is_forecast(rows, declared)
    remarks = [
        f"{name} has values in the future, which stay unknown until their time; for a forecast, give --forecast {name}"
        for name in rows["series"][future].unique()
    ]
    added = History(site.folder / "history").add(with_availability(rows, site, now, declared))
    if site.settings.simulated:
        remarks.append("this site is simulated, so these values mix with made-up ones; for real data, init your own")
    history = SiteHistory(site)
    targets = history.targets()
    used = history.parts(name for t in targets for name in (t.series, t.outside, *t.inputs.values()) if name)
    if lacking := [target.series for target in targets if not history.parts([target.series, target.outside or ""])]:
        remarks.append(f"the site has no history yet of {', '.join(lacking)}")
    for target in targets:
        values = rows["value"][rows["series"] == target.series]
        if beyond := int((~values.between(*power_bounds(target, values))).sum()):
            advice = "check the unit" + (" and the plant's capacity_mw" if target.capacity_mw else "")
            remarks.append(f"{beyond:,} values of {target.series} are impossible and will not be used; {advice}")
    weather = {name for target in targets for name in target.inputs.values()}
    if not declared and weather & set(rows["series"].unique()):
        remarks.append("weather was stored as observed; if a column holds day-ahead forecasts, give --forecast COLUMN")
    summary = _summary(rows, site, declared, used)
    if unused := list(summary["series"][summary["used"] == "no"]):
        example = f'{"load_forecast_mw" if "forecast" in unused[0] else "load_mw"} = "{unused[0]}"'
        remarks.append(f"unused series are kept; to use one, map it under [series] in dayahead.toml, like {example}")
    return Imported(added, summary, tuple(remarks))


def _in_the_sites_spelling(rows: pd.DataFrame, site: Site) -> pd.DataFrame:
    """A header's letter case and spacing do not count, but the site's tables may name `Wind North` or `Jeddah`."""
    names = [*site.load_series, site.settings.load.forecast_series]
    names += [name for plant in site.plants for name in (plant.target.series, plant.target.outside)]
    spelling = {heading(name).name: name for name in names if name}
    places = {heading(name).name: name for name in (site.settings.load.weather, *(p.weather for p in site.plants))}
    changes = {}
    for name in rows["series"].unique():
        place, dot, variable = name.rpartition(".")
        changes[name] = spelling.get(name, places.get(place, place) + dot + variable)
    return rows.assign(series=rows["series"].map(changes)) if any(old != new for old, new in changes.items()) else rows


def _matching(patterns: Collection[str], names: list[str]) -> set[str]:
    found: set[str] = set()
    for pattern in patterns:
        matches = {name for name in names if fnmatchcase(name, pattern) or heading(name).name == heading(pattern).name}
        if not matches:
            raise InputError(f"--forecast: the file has no series {pattern!r}; it has {', '.join(names)}")
        found |= matches
    return found


def _summary(rows: pd.DataFrame, site: Site, declared: set[str], used: list[str]) -> pd.DataFrame:
    groups = rows.groupby("series", observed=True, sort=False)
    summary = groups.agg(
        values=("value", "size"),
        first=("time", "min"),
        last=("time", "max"),
        low=("value", "min"),
        high=("value", "max"),
    ).reset_index()
    for end in ("first", "last"):
        summary[end] = summary[end].dt.tz_convert(site.region.zone).dt.strftime("%Y-%m-%d %H:%M")
    kind = is_forecast(summary, declared).map({True: "forecast", False: "measured"})
    return summary.round(2).assign(kind=kind, used=summary["series"].isin(used).map({True: "yes", False: "no"}))
