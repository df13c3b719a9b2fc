"""Taking a user's series into history."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase

import pandas as pd

from dayahead.amounts import amount
from dayahead.errors import InputError
from dayahead.history.availability import is_forecast, with_availability
from dayahead.history.levels import LOOK_BACK, misfits
from dayahead.history.screening import impossible
from dayahead.history.sources import Extract, SiteHistory
from dayahead.history.store import History
from dayahead.history.tidy import Tidy
from dayahead.readers.units import heading
from dayahead.system.settings.feeds import terms
from dayahead.system.site import Site
from dayahead.system.targets import Target
from dayahead.system.time import HOUR, Horizon


@dataclass(frozen=True)
class Imported:
    added: int
    summary: pd.DataFrame
    """A row for each series."""
    remarks: tuple[str, ...]


def import_rows(site: Site, rows: Tidy, now: datetime, forecasts: Collection[str] = ()) -> Imported:
    """`forecasts` are names or patterns of the series that hold day-ahead forecasts without saying so."""
    rows = _in_the_sites_spelling(rows, site)
    declared = _matching(forecasts, list(rows["series"].unique()))
    if measured := sorted(declared & {target.series for target in site.targets(())}):
        raise InputError(f"--forecast: {measured[0]} is what the site measures; a forecast of it needs its own column")
    by_option = bool(declared)
    declared |= _outside_forecasts(site, list(rows["series"].unique()))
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
    used += history.parts(row.series for row in site.dated.series)
    if lacking := [target.series for target in targets if not history.parts([target.series, target.outside or ""])]:
        remarks.append(f"the site has no history yet of {', '.join(lacking)}")
    remarks += _rejections(rows, history, targets)
    end = (rows["time"].max().floor("h") + HOUR).to_pydatetime()
    latest = rows[rows["time"] >= end - LOOK_BACK]
    remarks += misfits(Extract(history, Horizon.between(end - LOOK_BACK, end, HOUR), latest))
    weather = {name for target in targets for name in target.inputs.values()}
    if not by_option and weather & set(rows["series"].unique()):
        remarks.append("weather was stored as observed; if a column holds day-ahead forecasts, give --forecast COLUMN")
    summary = overview(rows, site)
    summary["kind"] = is_forecast(summary, declared).map({True: "forecast", False: "measured"})
    summary["used"] = summary["series"].isin(used).map({True: "yes", False: "no"})
    if unused := list(summary["series"][summary["used"] == "no"]):
        example = f'{"load_forecast_mw" if "forecast" in unused[0] else "load_mw"} = "{unused[0]}"'
        remarks.append(f"unused series are kept; to use one, map it under [series] in dayahead.toml, like {example}")
    return Imported(added, summary, tuple(remarks))


def _outside_forecasts(site: Site, names: list[str]) -> set[str]:
    """Those of the names that the site takes for outside forecasts. Stored as measured, they would come too late."""

    def behind(series: Collection[str]) -> set[str]:
        mapped = [term for each in series for source in site.settings.series.get(each, ()) for term in terms(source)]
        return {name for name in names if name in series or any(fnmatchcase(name, term.pattern) for term in mapped)}

    targets = site.targets([*names, *site.settings.series])
    ahead = [t.outside for t in targets if t.outside] + [row.series for row in site.dated.series]
    return behind(ahead) - behind([t.series for t in targets])


def _rejections(rows: Tidy, history: SiteHistory, targets: tuple[Target, ...]) -> Iterator[str]:
    """A sentence for each of the site's series of which screening will reject some values."""
    roles: dict[str, Target | str] = {name: variable for t in targets for variable, name in t.inputs.items()}
    roles |= {name: target for target in targets for name in (target.outside, target.series) if name}
    for name, what in roles.items():
        forecast = isinstance(what, str) or name != what.series
        for source in (source for source in history.sources(name) if len(source.parts) == 1):
            own, part = rows[rows["series"] == source.parts[0]], source.parts[0]
            own = own.assign(value=own["value"] * source.factors[0])
            if count := int(impossible(own, what, own["value"], history.site.region.zone, forecast=forecast).sum()):
                of_plant = isinstance(what, Target) and what.capacity_mw
                advice = "check the unit" + (" and the plant's capacity_mw" if of_plant else "")
                yield f"{count:,} values of {part} are impossible and will not be used; {advice}"


def _in_the_sites_spelling(rows: Tidy, site: Site) -> Tidy:
    """A header's letter case and spacing do not count, but the site's tables may name `Wind North` or `Jeddah`."""
    names = [*site.load_series, site.settings.load.forecast_series]
    names += [name for plant in site.plants for name in (plant.target.series, plant.target.outside)]
    names += [row.series for row in site.dated.series]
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


def overview(rows: Tidy, site: Site) -> pd.DataFrame:
    """A row for each series, with its first and last local time and its range."""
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
    summary[["low", "high"]] = summary[["low", "high"]].map(amount)
    return summary
