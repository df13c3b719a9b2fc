"""One of a site's series, from its best sound source in each interval, with a record of what was done."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.history import quality
from dayahead.history.sources import Extract, Source
from dayahead.history.tidy import nanoseconds
from dayahead.system.targets import Target

MISSING = "missing"


@dataclass(frozen=True)
class Screened:
    """Three series on one grid."""

    values: pd.Series
    trouble: pd.Series
    """What was wrong with the first choice: missing, impossible, stuck or a spike. Empty if nothing."""
    remedy: pd.Series
    """Where the value came from instead. Empty if there is none."""


def measured(extract: Extract, target: Target) -> Screened:
    """A load's or a plant's measurements."""
    horizon, settings = extract.horizon, extract.history.site.settings.quality
    offers = []
    for source in extract.history.sources(target.series):
        values, trouble = _possible(extract, source, target)
        for name, test in (("stuck", quality.stuck), ("a spike", quality.spikes)):
            found = test(values, target, horizon, settings)
            values, trouble = values.mask(found), trouble.mask(found, name)
        offers.append((source, values.clip(lower=0) if target.kind in ("wind", "solar") else values, trouble))
    return _best(extract, target.series, offers)


def foreseen(extract: Extract, name: str, what: Target | str) -> Screened:
    """An outside forecast of a target, or a weather variable."""
    sources = extract.history.sources(name)
    offers = [(source, *_possible(extract, source, what)) for source in sources]
    first = [source for source in sources if not source.fallback]
    if len(first) == 2 and all(len(source.parts) == 1 for source in first):
        # An import and the first feed are equals here: an old imported forecast must not hide a newer one.
        known = [extract.values(source, _known_at) for source in first]
        newer = (known[1] > known[0]) & offers[1][1].notna()
        offers[0] = (first[0], offers[0][1].mask(newer), offers[0][2].mask(newer, MISSING))
    return _best(extract, name, offers)


def _known_at(rows: pd.DataFrame) -> pd.DataFrame:
    """As a value that is small enough to keep its order when a direction's is averaged as an angle."""
    return rows.assign(value=nanoseconds(rows["known_at"]) / 1e17)


def _possible(extract: Extract, source: Source, what: Target | str) -> tuple[pd.Series, pd.Series]:
    """A source without its impossible values, which are taken out before an average can hide them."""
    raw = extract.values(source)
    low, high = quality.weather_bounds(what) if isinstance(what, str) else quality.power_bounds(what, raw)

    def within(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(value=rows["value"].where(rows["value"].between(low, high)))

    if len(source.parts) != 1:
        values = raw.where(raw.between(low, high))
    else:
        values = raw if extract.rows(source.parts)["value"].between(low, high).all() else extract.values(source, within)
    trouble = np.select([raw.isna(), values != raw], [MISSING, "impossible"], "")
    return values, pd.Series(trouble, raw.index, dtype=object)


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
    repaired = quality.bridged(pd.Series(values, times, name=name), extract.horizon)
    remedy[np.isnan(values) & repaired.notna().to_numpy()] = "interpolated"
    return Screened(repaired, pd.Series(trouble, times, dtype=object), pd.Series(remedy, times, dtype=object))
