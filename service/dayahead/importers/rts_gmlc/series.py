"""RTS-GMLC's time series as history: day-ahead ones as outside forecasts, real-time ones as measurements."""

from collections import defaultdict
from datetime import timedelta

import pandas as pd

from dayahead.errors import InputError
from dayahead.history.availability import FORECAST_MARGIN, MEASUREMENT_DELAY, day_before
from dayahead.importers.rts_gmlc.source import Source
from dayahead.importers.rts_gmlc.tables import area_series, generators
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR

FINEST_STEP = timedelta(minutes=15)


def history_rows(source: Source, site: Site) -> pd.DataFrame:
    """A forecast is known a day sooner than its own plan needs it, so that the plan before can look ahead."""
    parts = []
    for kind, names in _series_by_kind(source, site).items():
        if (ahead := _read(source, site, kind, "DAY_AHEAD", names)) is None:
            raise InputError(f"{source.folder / 'timeseries_data_files' / kind}: has no DAY_AHEAD file")
        rows = _tidy(ahead.rename(columns=lambda name: name.removesuffix("_mw") + "_forecast_mw"), HOUR)
        issued_at = day_before(rows["time"], site.settings.issue_time, site.region.zone)
        parts.append(rows.assign(known_at=issued_at - DAY - FORECAST_MARGIN))
        if (actual := _read(source, site, kind, "REAL_TIME", names)) is not None:
            rows = _tidy(actual.resample(FINEST_STEP).mean(), FINEST_STEP)
            parts.append(rows.assign(known_at=rows["time"] + FINEST_STEP + MEASUREMENT_DELAY))
    return pd.concat(parts, ignore_index=True)


def _series_by_kind(source: Source, site: Site) -> dict[str, dict[str, str]]:
    """For each of the source's folders, the site's series for each of its columns."""
    series = {plant.name: plant.target.series for plant in site.plants}
    areas = [row["Area"] for row in source.table("bus", ["Area"], ["MW Load"]) if row["MW Load"]]
    kinds = defaultdict(dict, Load={area: area_series(area) for area in areas})
    for gen in generators(source):
        if (name := gen["GEN UID"]) in series:
            kinds["Hydro" if gen["Unit Type"] in ("HYDRO", "ROR") else gen["Unit Type"]][name] = series[name]
    return kinds


def _read(source: Source, site: Site, kind: str, run: str, names: dict[str, str]) -> pd.DataFrame | None:
    """Plants within their capacity. The areas' loads come with their sum, so that the site also plans on one bus."""
    if (table := source.series(kind, run, list(names))) is None:
        return None
    table = table.rename(columns=names)
    if kind == "Load":
        return table.assign(**{site.settings.load.series: table.sum(axis=1)})
    capacity_mw = pd.Series({plant.target.series: plant.target.capacity_mw for plant in site.plants})
    return table.clip(upper=capacity_mw[table.columns], axis=1)


def _tidy(table: pd.DataFrame, duration: timedelta) -> pd.DataFrame:
    rows = table.melt(var_name="series", ignore_index=False).reset_index()
    return rows.assign(duration=duration)
