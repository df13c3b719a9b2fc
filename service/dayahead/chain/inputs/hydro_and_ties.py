"""The site's hydro plants and ties over one horizon."""

import numpy as np

from dayahead.chain.inputs.events import after_outages
from dayahead.chain.inputs.outlook import Outlook
from dayahead.plan.document import Boundary
from dayahead.schedule.problem import HydroPlant, TieLine
from dayahead.schedule.ties import with_schedule
from dayahead.system.assets import Hydro, Tie
from dayahead.system.site import Site
from dayahead.system.time import Horizon


def hydro_plant(site: Site, plant: Hydro, outlook: Outlook, start: Boundary) -> HydroPlant:
    horizon = outlook.horizon
    columns = "min_mw", "max_mw", "min_release_mw", "water_value_per_mwh", "final_mwh"
    dated = {column: site.dated.values(plant.name, column, getattr(plant, column), horizon) for column in columns}
    max_mw = after_outages(site, plant.name, dated["max_mw"], horizon)
    days = [horizon.at(t).astimezone(site.region.zone).date() for t in range(horizon.count)]
    levels_mwh = start.budget_mwh if plant.reservoir_mwh is None else start.storage_mwh
    return HydroPlant(
        plant.name,
        inflow_mw=np.maximum(outlook.mw[plant.inflow_series], 0.0),
        min_mw=np.minimum(dated["min_mw"], max_mw),
        max_mw=max_mw,
        min_release_mw=dated["min_release_mw"],
        water_value_per_mwh=dated["water_value_per_mwh"],
        reservoir_mwh=plant.reservoir_mwh,
        initial_mwh=levels_mwh.get(plant.name, 0.0),
        final_mwh=float(dated["final_mwh"][-1]),
        day_starts=tuple(t for t in range(1, horizon.count) if days[t] != days[t - 1]),
        unit_mw=plant.unit_mw,
        bus=plant.bus,
    )


def tie_line(site: Site, tie: Tie, horizon: Horizon, start: Boundary) -> TieLine:
    """A tie that is out holds no reserve, and one that is derated no more than it can carry."""
    columns = "import_mw", "export_mw", "reserve_mw", "import_price_per_mwh", "export_price_per_mwh"
    dated = {column: site.dated.values(tie.name, column, getattr(tie, column), horizon) for column in columns}
    dated |= {column: after_outages(site, tie.name, dated[column], horizon) for column in columns[:3]}
    line = TieLine(
        tie.name,
        ramp_mw_per_min=tie.ramp_mw_per_min,
        initial_mw=start.tie_mw.get(tie.name),
        single_infeed=tie.single_infeed,
        bus=tie.bus,
        **dated,
    )
    return with_schedule(line, site.dated.scheduled_mw(tie.name, horizon))
