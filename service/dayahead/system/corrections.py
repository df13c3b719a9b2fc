"""What an operator puts in place of a plan's inputs for a time: forecasts, prices, limits and set-points."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, Literal, cast, get_args

from dayahead.amounts import amount
from dayahead.system.dated import SCHEDULED, DatedValue, fuel_key, fuel_name
from dayahead.system.settings import Policy
from dayahead.system.targets import Target
from dayahead.system.toml import suggestion

if TYPE_CHECKING:
    from dayahead.system.site import Site

CorrectionKind = Literal[
    "forecast_by_mw",
    "forecast_by_pct",
    "forecast_mw",
    "fuel_price",
    "fuel_limit",
    "water_budget",
    "water_level",
    "tie_schedule",
    "fixed_mw",
    "reserve_policy",
]
OF_FORECASTS = "forecast_by_mw", "forecast_by_pct", "forecast_mw", "water_budget"
MOST_VALUES = 800
LARGEST_VALUE = 1e9

_WORDING = {
    "forecast_by_mw": "the forecast of {name} is moved by {values} MW",
    "forecast_by_pct": "the forecast of {name} is moved by {values}%",
    "forecast_mw": "the forecast of {name} is set to {values} MW",
    "fuel_price": "the fuel price of {name} is {values} per GJ",
    "fuel_limit": "the fuel limit {name} is {values} GJ a day",
    "water_budget": "{name} has water for {values} MWh",
    "water_level": "{name} keeps {values} MWh in its reservoir",
    "tie_schedule": "{name} is scheduled for {values} MW",
    "fixed_mw": "{name} is fixed at {values} MW",
    "reserve_policy": "the reserve policy is {name}",
}


@dataclass(frozen=True)
class Correction:
    kind: CorrectionKind
    name: str
    start: datetime
    end: datetime
    values: tuple[float, ...]
    """One for the whole window, or one for each of as many equal parts of it."""
    reason: str = ""
    author: str = ""

    def parts(self) -> Iterator[tuple[datetime, datetime, float]]:
        span, count = self.end - self.start, len(self.values)
        for n, value in enumerate(self.values):
            yield self.start + span * n / count, self.start + span * (n + 1) / count, value

    @property
    def effect(self) -> str:
        sign = "+" if self.kind.startswith("forecast_by") else ""
        ends = dict.fromkeys((min(self.values, default=0), max(self.values, default=0)))
        values = " to ".join(sign * (value > 0) + f"{value:,.10g}" for value in ends)
        return _WORDING[self.kind].format(name=self.name, values=values)

    def describe(self, zone: tzinfo) -> str:
        start, end = (f"{instant.astimezone(zone):%a %d %b %H:%M}" for instant in (self.start, self.end))
        source = ": ".join(filter(None, (self.author, self.reason)))
        return f"{start} to {end}, {self.effect}" + (f" ({source})" if source else "")


def corrected_targets(site: "Site", correction: Correction) -> list[Target]:
    """The series that a correction moves: one, by its own or its plant's name, or all `load`, `wind` or `solar`."""
    if correction.kind not in OF_FORECASTS:
        return []
    series = {plant.name: plant.target.series for plant in site.plants}
    series |= {plant.name: plant.inflow_series for plant in site.hydro}
    targets, name = site.targets(()), series.get(correction.name, correction.name)
    named = [target for target in targets if target.series == name]
    return named or [target for target in targets if target.kind == name != "other"]


def names_for(site: "Site", kind: CorrectionKind) -> list[str]:
    """What a correction of this kind can name."""
    priced = [unit for unit in site.units if unit.fuel_price_per_gj is not None and unit.curve[-1].fuel_gj_per_h]
    targets = site.targets(())
    forecast = [target.kind for target in targets if target.kind != "other"] + [target.series for target in targets]
    names = {
        "fuel_price": [*(unit.fuel for unit in priced if unit.fuel), *(unit.name for unit in priced)],
        "fuel_limit": [limit.name for limit in site.fuel_limits],
        "water_budget": [plant.name for plant in site.hydro if plant.reservoir_mwh is None],
        "water_level": [plant.name for plant in site.hydro if plant.reservoir_mwh is not None],
        "tie_schedule": [tie.name for tie in site.ties],
        "fixed_mw": [*(unit.name for unit in site.units), *(plant.name for plant in site.hydro)],
        "reserve_policy": list(get_args(Policy)),
    }.get(kind, [*forecast, *(plant.name for plant in site.plants), *(plant.name for plant in site.hydro)])
    return list(dict.fromkeys(names))


def objections(site: "Site", correction: Correction) -> Iterator[str]:
    """Why a correction cannot be applied to the site as its tables stand."""
    kind, name, values = correction.kind, correction.name, correction.values
    if name not in (known := names_for(site, kind)):
        what = {
            "fuel_price": "fuel or unit with a fuel price",
            "fuel_limit": "fuel limit",
            "water_budget": "hydro plant without a reservoir",
            "water_level": "hydro plant with a reservoir",
            "tie_schedule": "tie",
            "fixed_mw": "thermal unit or hydro plant",
            "reserve_policy": "reserve policy",
        }.get(kind, "forecast series")
        yield f"there is no {what} {name!r}{suggestion(name, known)}"
    elif kind == "reserve_policy":
        if values:
            yield "a reserve policy takes no value"
    elif not 1 <= len(values) <= MOST_VALUES:
        yield f"give from 1 to {MOST_VALUES} values"
    elif kind in ("water_budget", "water_level", "fuel_limit") and len(values) > 1:
        yield "give one value for the whole window"
    else:
        least, most = _range(site, correction)
        if wrong := [value for value in values if not (math.isfinite(value) and least <= value <= most)]:
            yield f"{wrong[0]:g} is outside the {amount(least)} to {amount(most)} that are possible for {name}"


def with_corrections(site: "Site", corrections: Iterable[Correction]) -> "Site":
    """The site with these corrections and no others. Where two give the same value, the later wins."""
    corrections, settings = tuple(corrections), site.settings
    for each in corrections:
        if each.kind == "reserve_policy":
            settings = settings.with_policy(cast(Policy, each.name))
    entered = tuple(value for each in corrections for value in _dated_values(site, each))
    return replace(site, settings=settings, corrections=corrections, dated=replace(site.dated, entered=entered))


def _range(site: "Site", correction: Correction) -> tuple[float, float]:
    kind, name = correction.kind, correction.name
    if kind == "fixed_mw":
        unit = next((unit for unit in site.units if unit.name == name), None)
        return (max(unit.min_mw, 1e-3) if unit else 0.0), site.capacity_mw[name]
    if kind == "tie_schedule":
        return next((-tie.export_mw, tie.import_mw) for tie in site.ties if tie.name == name)
    if kind == "water_level":
        return next((0.0, plant.energy_mwh) for plant in site.hydro if plant.name == name)
    if kind == "forecast_mw":
        targets = corrected_targets(site, correction)
        most = min(sum(target.capacity_mw or math.inf for target in targets), 1e7)
        return (0.0 if targets[0].kind in ("wind", "solar") else -most), most
    return {"forecast_by_pct": (-100.0, 1000.0), "forecast_by_mw": (-1e7, 1e7)}.get(kind, (0.0, LARGEST_VALUE))


def _dated_values(site: "Site", correction: Correction) -> Iterator[DatedValue]:
    """A reservoir's target is read at the end of the look-ahead, so its window is moved by that much."""
    name, is_unit = correction.name, any(unit.name == correction.name for unit in site.units)
    if correction.kind == "fuel_price" and any(fuel_key(unit.fuel) == fuel_key(name) for unit in site.units):
        name = fuel_name(name)
    for start, end, value in correction.parts():
        columns = {
            "fuel_price": {"fuel_price_per_gj": value},
            "fuel_limit": {"max_gj_per_day": value},
            "water_level": {"final_mwh": value},
            "tie_schedule": {SCHEDULED: value},
            "fixed_mw": {"min_mw": value, "max_mw": value} | ({"must_run": 1.0} if is_unit else {}),
        }.get(correction.kind, {})
        later = site.settings.look_ahead * (correction.kind == "water_level")
        yield from (DatedValue(name, column, start + later, end + later, each) for column, each in columns.items())
