"""One of a site's series, from its best sound source in each interval, with a record of what was done."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dayahead.gaps import bridged
from dayahead.history import quality
from dayahead.history.dropouts import dropouts
from dayahead.history.sources import Extract, Source
from dayahead.history.tidy import Tidy, nanoseconds, on_grid, tidy
from dayahead.notes import Kind, Note, Window, note
from dayahead.system.settings.feeds import QualitySettings
from dayahead.system.targets import Target
from dayahead.system.time import Horizon

MISSING = "missing"
LONGEST_BRIDGE = timedelta(hours=3)


@dataclass(frozen=True)
class Screened:
    """Three series on one grid."""

    values: pd.Series
    trouble: pd.Series
    """What was wrong with the first choice: missing, impossible, stuck or a spike. Empty if nothing."""
    remedy: pd.Series
    """Where the value came from instead. Empty if there is none."""
    superseded: pd.Series | None = None
    """Where an imported forecast gave way to a feed's newer one."""


def screen_measurements(extract: Extract, target: Target) -> Screened:
    """A load's or a plant's measurements."""
    horizon, settings = extract.horizon, extract.history.site.settings.quality
    offers = []
    for source in extract.history.sources(target.series):
        values, trouble = _possible(extract, source, target, forecast=False)
        offers.append((source, *steady(values, trouble, target, horizon, settings)))
    return _best(extract, target.series, offers)


def screen_forecast(extract: Extract, name: str, what: Target | str) -> Screened:
    """An outside forecast of a target, or a weather variable."""
    sources = extract.history.sources(name)
    offers = [(source, *_possible(extract, source, what, forecast=True)) for source in sources]
    first = [source for source in sources if not source.fallback]
    if len(first) == 2 and all(len(source.parts) == 1 for source in first):
        # An import and the first feed are equals here: an old imported forecast must not hide a newer one.
        known = [extract.values(source, _known_at) for source in first]
        newer = (known[1] > known[0]) & offers[1][1].notna()
        superseded = newer & offers[0][1].notna() & (offers[0][1] != offers[1][1])
        offers[0] = (first[0], offers[0][1].mask(newer), offers[0][2].mask(newer, MISSING))
        return replace(_best(extract, name, offers), superseded=superseded)
    return _best(extract, name, offers)


def impossible(rows: Tidy, what: Target | str, usual: pd.Series, zone: ZoneInfo, *, forecast: bool) -> pd.Series:
    """Which tidy rows of one series cannot be true. A load's bounds come from its `usual` values."""
    low, high = quality.weather_bounds(what) if isinstance(what, str) else quality.power_bounds(what, usual)
    beyond = ~rows["value"].between(low, high)
    if isinstance(what, str) or what.kind != "load":
        return beyond
    return beyond | dropouts(rows.assign(value=rows["value"].mask(beyond)), zone, forecast=forecast)


def possible(
    rows: Tidy, raw: pd.Series, what: Target | str, horizon: Horizon, zone: ZoneInfo, *, forecast: bool
) -> tuple[pd.Series, pd.Series]:
    """The values and their trouble, without the impossible rows. These go before an average can hide them."""
    values, wrong = raw, impossible(rows, what, raw, zone, forecast=forecast)
    if wrong.any():
        values = on_grid(rows.assign(value=rows["value"].mask(wrong)), horizon, str(raw.name))
    trouble = np.select([raw.isna(), values != raw], [MISSING, "impossible"], "")
    return values, pd.Series(trouble, raw.index, dtype=object)


def steady(
    values: pd.Series, trouble: pd.Series, target: Target, horizon: Horizon, settings: QualitySettings
) -> tuple[pd.Series, pd.Series]:
    """The same for measurements, also without a stuck meter's values and without spikes."""
    for name, test in (("stuck", quality.stuck), ("a spike", quality.spikes)):
        found = test(values, target, horizon, settings)
        values, trouble = values.mask(found), trouble.mask(found, name)
    return values.clip(lower=0) if target.kind in ("wind", "solar") else values, trouble


def rejections(name: str, trouble: pd.Series, horizon: Horizon, zone: ZoneInfo) -> Iterator[Note]:
    """How long a series had each kind of trouble, the commonest first."""
    rejected = trouble[~trouble.isin(["", MISSING])]
    for kind in rejected.value_counts().index:
        window = Window.over(rejected[rejected == kind].index, horizon.step, zone)
        yield note(name, Kind.REJECTED_IN_ALL, window, trouble=kind)


def _known_at(rows: Tidy) -> Tidy:
    """As a value that is small enough to keep its order when a direction's is averaged as an angle."""
    return rows.assign(value=nanoseconds(rows["known_at"]) / 1e17)


def _possible(extract: Extract, source: Source, what: Target | str, *, forecast: bool) -> tuple[pd.Series, pd.Series]:
    raw, rows = extract.values(source), extract.rows(source.parts)
    if len(source.parts) == 1:
        (rows,) = extract.scaled(source)
    elif len(rows):
        rows = _as_rows(raw, pd.Timedelta(rows["duration"].median()))
    return possible(rows, raw, what, extract.horizon, extract.history.site.region.zone, forecast=forecast)


def _as_rows(total: pd.Series, duration: pd.Timedelta) -> Tidy:
    """A sum on the grid as tidy rows. Where its parts are coarser than the grid, their repeats are one row again."""
    step = total.index[1] - total.index[0] if len(total) > 1 else duration
    stretch = total.ne(total.shift()).cumsum()
    row = (total.groupby(stretch).cumcount() % max(duration // step, 1) == 0).cumsum()
    firsts = total[~row.duplicated()]
    return tidy("", firsts.index, firsts, row.groupby(row).size().to_numpy() * step)


def _best(extract: Extract, name: str, offers: list[tuple[Source, pd.Series, pd.Series]]) -> Screened:
    """On plain arrays: pandas takes seconds over this for a site of a hundred series."""
    times = extract.horizon.times
    values = np.full(len(times), np.nan)
    trouble, remedy = np.full(len(times), MISSING, object), np.full(len(times), "", object)
    for source, offered, faults in offers:
        taken, wrong = np.isnan(values) & offered.notna().to_numpy(), faults.to_numpy()
        if source.fallback:
            remedy[taken] = f"taken from {source.label}"
        else:
            trouble = np.where(trouble == MISSING, wrong, trouble)
            remedy[taken & (wrong != "")] = "averaged from the rest of the interval"
            remedy[taken & (wrong == "") & (trouble != "")] = f"taken from {source.label}"
        values[taken] = offered.to_numpy()[taken]
    repaired = pd.Series(
        bridged(values, LONGEST_BRIDGE // extract.horizon.step, hold=name.endswith("_deg")), times, name=name
    )
    remedy[np.isnan(values) & repaired.notna().to_numpy()] = "interpolated"
    return Screened(repaired, pd.Series(trouble, times, dtype=object), pd.Series(remedy, times, dtype=object))
