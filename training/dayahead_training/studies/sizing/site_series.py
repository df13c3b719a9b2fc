"""A site's loads or plants over its history: as measured, or as its current models forecast them a day ahead."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dayahead.chain.training_data import training_data
from dayahead.errors import InputError
from dayahead.forecast.features.known import grid_of
from dayahead.history.inputs import Inputs
from dayahead.models import load_current
from dayahead.system.site import Site, load_site
from dayahead.system.targets import Kind, Target
from dayahead.system.time import OperatingDay
from dayahead_training.forecasting.hindcast import hindcast


def site_total_mw(
    folder: Path, kind: Kind, *, forecast: bool, series: str | None = None
) -> tuple[pd.Series, list[Target]]:
    """The sum of the site's series of that kind, or the one named, and what it is the sum of."""
    site = load_site(folder)
    inputs = training_data(site)
    offered = [target for target in inputs.targets if target.kind == kind]
    if not (targets := [target for target in offered if series in (None, target.series)]):
        others = f" {series}; it has {', '.join(each.series for each in offered)}" if offered else ""
        raise InputError(f"{folder} has no {kind} series{others}")
    parts = _forecasts_mw(site, inputs, targets) if forecast else [inputs.frame[each.series] for each in targets]
    return pd.concat(parts, axis=1).sum(axis=1, skipna=False), targets


def _forecasts_mw(site: Site, inputs: Inputs, targets: Sequence[Target]) -> list[pd.Series]:
    bundle = load_current(site.folder / "models").bundle
    for target in targets:
        if bundle is None or target.series not in bundle.manifest.series:
            what = "its load" if target.kind == "load" else target.series
            raise InputError(f"{site.folder} has no model of {what}; make one with: dayahead train {site.folder}")
    grid = grid_of(inputs.frame)
    first, last = (OperatingDay.containing(each, site.region.zone).date for each in (grid.start, grid.end - grid.step))
    return [hindcast(bundle, target, site.region, inputs.frame, first, last)["forecast"] for target in targets]
