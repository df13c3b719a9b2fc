"""Both models as one problem: choose three sizes at least cost, so that little enough of the demand goes unserved."""

from dataclasses import dataclass, replace

import numpy as np

from dayahead.arrays import Floats
from dayahead_training.studies.sizing.costs import Costs, capacity_costs, off_grid_costs
from dayahead_training.studies.sizing.settings import Battery, Capacity, OffGrid

DEFAULT_MOST_PEAKS = 1000
"""Without a limit of its own, a capacity may reach this many times the peak load (for an hour, in a battery)."""
_TOLERANCE_H = 1e-6
"""Unserved energy counts as within a limit up to this many hours of mean demand above it."""


@dataclass(frozen=True)
class Problem:
    demand_kw: Floats
    """By hour, before the inverter."""
    shares: Floats
    """By hour, the output of PV and of wind over their ratings."""
    ratings: Floats
    """The kW, kW and kWh of one unit of each size."""
    battery: Battery
    initial_charge: float | None
    """A share of the battery's capacity; None if instead each day ends with the charge that it began with."""
    costs: Costs
    most: Floats
    whole: bool
    inverter_efficiency: float = 1.0

    def within(self, lpsp: Floats | float, limit: float) -> np.ndarray:
        return np.asarray(lpsp) <= limit + _TOLERANCE_H / len(self.demand_kw)

    def without(self, component: int) -> "Problem":
        return replace(self, most=np.where(np.arange(3) == component, 0, self.most))


def off_grid_problem(study: OffGrid, load_kw: Floats, shares: Floats) -> Problem:
    battery = study.battery
    ratings = [source.rated_kw if source else 0 for source in (study.pv, study.wind)]
    return Problem(
        demand_kw=load_kw / study.converter.efficiency,
        shares=shares,
        ratings=np.array([*ratings, battery.capacity_kwh if battery else 0], float),
        battery=battery or Battery(),
        initial_charge=battery.initial_charge if battery else 0,
        costs=off_grid_costs(study, load_kw.max()),
        most=np.array([part.max_count if part else 0 for part in (study.pv, study.wind, battery)], float),
        whole=True,
        inverter_efficiency=study.converter.efficiency,
    )


def capacity_problem(study: Capacity, load_kw: Floats, shares: Floats) -> Problem:
    limits = [plant.max_kw if plant else 0 for plant in (study.pv, study.wind)]
    limits.append(study.battery.max_kwh if study.battery else 0)
    most = np.array([DEFAULT_MOST_PEAKS * load_kw.max() if limit is None else limit for limit in limits], float)
    return Problem(load_kw, shares, np.ones(3), study.battery or Battery(), None, capacity_costs(study), most, False)
