"""RTS-GMLC's time series as history: day-ahead ones as outside forecasts, real-time ones as measurements."""

from collections import defaultdict
from datetime import timedelta

import pandas as pd

from dayahead.errors import InputError
from dayahead.example.rts_gmlc.source import Source
from dayahead.example.rts_gmlc.tables import area_series, generators
from dayahead.history.availability import FORECAST_MARGIN, MEASUREMENT_DELAY, day_before
from dayahead.system.site import Site
from dayahead.system.time import DAY, HOUR

FINEST_STEP = timedelta(minutes=15)


def history_rows(source: Source, site: Site) -> pd.DataFrame:
    """A forecast is known a day sooner than its own plan needs it, so that the plan before can look ahead."""
    parts = []
    ceilings_mw = {plant.name: plant.target.capacity_mw for plant in site.plants}
    for kind, names in _series_by_kind(source, site).items():
        ceiling_mw = pd.Series({column: ceilings_mw.get(column) for column in names}, dtype=float)
        if (ahead := source.series(kind, "DAY_AHEAD", list(names))) is None:
            raise InputError(f"{source.folder / 'timeseries_data_files' / kind}: has no DAY_AHEAD file")
        forecast_names = {column: name.removesuffix("_mw") + "_forecast_mw" for column, name in names.items()}
        rows = _tidy(ahead.clip(upper=ceiling_mw, axis=1), forecast_names, HOUR)
        issued_at = day_before(rows["time"], site.settings.issue_time, site.region.zone)
        parts.append(rows.assign(known_at=issued_at - DAY - FORECAST_MARGIN))
        if (actual := source.series(kind, "REAL_TIME", list(names))) is not None:
            rows = _tidy(actual.clip(upper=ceiling_mw, axis=1).resample(FINEST_STEP).mean(), names, FINEST_STEP)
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


def _tidy(table: pd.DataFrame, names: dict[str, str], duration: timedelta) -> pd.DataFrame:
    rows = table.rename(columns=names).melt(var_name="series", ignore_index=False).reset_index()
    return rows.assign(duration=duration)
