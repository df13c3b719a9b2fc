"""Annual costs. A size is a row of three: PV, wind and battery, as counts or as kW, kW and kWh."""

import math
from dataclasses import dataclass

import numpy as np

from dayahead.arrays import Floats
from dayahead_training.studies.sizing.settings import Capacity, OffGrid, Priced, ProjectFinance

COMPONENTS = ("pv", "wind", "battery")


@dataclass(frozen=True)
class Costs:
    """Each is a cost a year."""

    per_unit: Floats
    fixed: Floats
    """Of having any of a component."""
    per_converter: float = 0.0
    inverters: int = 0

    def converters(self, sizes: Floats) -> np.ndarray:
        """One for each component that is installed, and the inverters that carry the peak load."""
        return (sizes > 0).sum(axis=-1) + self.inverters

    def of_components(self, sizes: Floats) -> Floats:
        return self.per_unit * sizes + self.fixed * (sizes > 0)

    def total(self, sizes: Floats) -> Floats:
        return self.of_components(sizes).sum(axis=-1) + self.per_converter * self.converters(sizes)


def capital_recovery_factor(rate: float, years: float) -> float:
    """The yearly payment that repays a loan of 1."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def off_grid_costs(study: OffGrid, peak_kw: float) -> Costs:
    """Musa et al., equations 26 to 31."""
    parts = (study.pv, study.wind, study.battery)
    per_unit = np.array([_with_replacements(part, study.finance) if part else 0.0 for part in parts])
    inverters = math.ceil(peak_kw / study.converter.rated_kw - 1e-9)
    return Costs(per_unit, np.zeros(3), _with_replacements(study.converter, study.finance), inverters)


def capacity_costs(study: Capacity) -> Costs:
    """Yan et al., equations 12 to 15: each component is paid off over its own life."""
    parts = (study.pv, study.wind, study.battery)
    factors = np.array([capital_recovery_factor(study.finance.discount_rate, p.life_years) if p else 0 for p in parts])
    prices = [plant.cost_per_kw if plant else 0 for plant in (study.pv, study.wind)]
    prices.append(study.battery.cost_per_kwh if study.battery else 0)
    return Costs(factors * prices, factors * [part.fixed_cost if part else 0 for part in parts])


def _with_replacements(part: Priced, finance: ProjectFinance) -> float:
    bought_in = np.arange(0, finance.project_years - 1e-9, part.life_years)
    present_worth = part.price * float(((1 + finance.discount_rate) ** -bought_in).sum())
    factor = capital_recovery_factor(finance.discount_rate, finance.project_years)
    return factor * present_worth + part.maintenance_per_year
