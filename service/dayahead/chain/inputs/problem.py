"""From a site and an outlook to the unit-commitment problem of one day and its look-ahead."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dayahead.arrays import Floats
from dayahead.chain.inputs.grid import build_grid
from dayahead.chain.inputs.outlook import Outlook
from dayahead.chain.inputs.reserve import largest_infeed_mw, required_reserve, risk_share
from dayahead.plan.document import Boundary
from dayahead.schedule.problem import FuelLimit, Limits, Notice, Penalties, Problem, Renewable, Restriction
from dayahead.system.assets import State, ThermalUnit, UnitState
from dayahead.system.events import Outage, Override, Window, takes_offline
from dayahead.system.site import Plant, Site
from dayahead.system.time import HOUR, Horizon, OperatingDay


def build_problem(
    site: Site, outlook: Outlook, start: Boundary, burnt_gj: Mapping[str, float] | None = None
) -> Problem:
    """`burnt_gj` is each unit's fuel so far, where the horizon starts inside a day."""
    horizon, limits, costs = outlook.horizon, site.settings.limits, site.settings.costs
    load_mw = np.sum([outlook.mw[series] for series in site.load_series], axis=0)
    renewables = tuple(_renewable(site, plant, outlook) for plant in site.plants)
    restrictions = {unit.name: _restriction(site, unit, outlook, start) for unit in site.units}
    return Problem(
        horizon,
        load_mw,
        required_reserve(site, outlook, largest_infeed_mw(site, horizon, restrictions, renewables)),
        units=tuple(_starting(unit, start) for unit in site.units),
        renewables=renewables,
        storage=tuple(replace(store, initial_mwh=start.storage_mwh[store.name]) for store in site.storage),
        interruptible=site.interruptible,
        restrictions={name: each for name, each in restrictions.items() if _restricts(each)},
        limits=Limits(
            limits.min_units_online,
            limits.min_inertia_mws,
            limits.max_renewable_share,
            tuple(_fuel_limits(site, horizon, burnt_gj or {})),
        ),
        co2_price_per_t=costs.co2_per_t,
        grid=build_grid(site, outlook),
        penalties=Penalties(
            unserved=costs.unserved_per_mwh,
            surplus=costs.unserved_per_mwh,
            overload=costs.overload_per_mwh,
            spinning=costs.spinning_short_per_mwh,
            total=costs.reserve_short_per_mwh,
            other=costs.reserve_short_per_mwh,
        ),
    )


def _restricts(restriction: Restriction) -> bool:
    limits = restriction.capacity_mw, restriction.no_start_from, restriction.no_stop_from
    return any(each is not None for each in limits) or bool(restriction.forced) or restriction.notice != Notice()


def _starting(unit: ThermalUnit, start: Boundary) -> ThermalUnit:
    state = start.units[unit.name]
    return replace(unit, initial=UnitState(state.online, state.for_h, state.power_mw, state.in_backup))


def _after_outages(mw: Floats, name: str, outages: Iterable[Outage], horizon: Horizon) -> Floats:
    mw = mw.astype(float)
    for outage in outages:
        if outage.unit == name and (span := list(outage.intervals(horizon))):
            mw[span] = np.clip(mw[span], -outage.available_mw, outage.available_mw)
    return mw


def _renewable(site: Site, plant: Plant, outlook: Outlook) -> Renewable:
    available_mw = _after_outages(outlook.mw[plant.target.series], plant.name, site.outages, outlook.horizon)
    must_take_mw = available_mw if plant.must_take else np.minimum(available_mw, 0)
    share = risk_share(site, plant, outlook)
    return Renewable(plant.name, available_mw, must_take_mw, share, plant.target.kind, plant.bus)


def _restriction(site: Site, unit: ThermalUnit, outlook: Outlook, start: Boundary) -> Restriction:
    horizon = outlook.horizon
    capacity_mw = np.full(horizon.count, unit.max_mw)
    if unit.derate_per_c and outlook.temperature_c is not None:
        lost = unit.derate_per_c * np.maximum(outlook.temperature_c - unit.rated_at_c, 0)
        capacity_mw = np.clip(np.round(unit.max_mw * (1 - lost), 4), unit.min_mw, unit.max_mw)
    capacity_mw = _after_outages(capacity_mw, unit.name, site.outages, horizon)
    forced: dict[int, State] = {}
    for override in site.overrides:
        if override.unit == unit.name:
            forced |= dict.fromkeys(override.intervals(horizon), override.state)
    state = start.units[unit.name]
    notice = Notice(
        *(horizon.steps((at - horizon.start) / HOUR) if at else 0 for at in (state.ready_at, state.callable_at))
    )
    derated = capacity_mw if (capacity_mw < unit.max_mw).any() else None
    return Restriction(derated, forced, notice, *_past_the_horizon(site, unit, horizon))


def _past_the_horizon(site: Site, unit: ThermalUnit, horizon: Horizon) -> tuple[int | None, int | None]:
    """From which intervals a start, or a stop, would collide with the unit's first outage or order after them."""
    up, down = horizon.steps(unit.min_up_h), horizon.steps(unit.min_down_h)
    after = Horizon(horizon.end, horizon.step, max(up, down))
    online: dict[int, bool] = {}
    for event in (*site.overrides, *site.outages):  # the later order wins, and an outage over all
        if event.unit == unit.name and (isinstance(event, Override) or takes_offline(event, unit)):
            online |= dict.fromkeys(event.intervals(after)[:1], not takes_offline(event, unit))
    if not online:
        return None, None
    first = min(online)
    too_late = horizon.count + first - (down if online[first] else up) + 1
    limit = too_late if too_late < horizon.count else None
    return (None, limit) if online[first] else (limit, None)


def _fuel_limits(site: Site, horizon: Horizon, burnt_gj: Mapping[str, float]) -> Iterator[FuelLimit]:
    """The first day gets what is left of its fuel. A later one that the horizon covers in part gets that part."""
    day = OperatingDay.containing(horizon.start, site.region.zone)
    while day.start < horizon.end:
        span = Window("", day.start, day.end).intervals(horizon)
        for limit in site.fuel_limits:
            if day.start <= horizon.start:
                max_gj = max(limit.max_gj - sum(burnt_gj.get(name, 0) for name in limit.units), 0)
                yield FuelLimit(limit.name, limit.units, span, max_gj)
            else:
                max_gj = limit.max_gj * len(span) / day.horizon(horizon.step).count
                yield FuelLimit(limit.name, limit.units, span, max_gj, beyond_gj=limit.max_gj - max_gj)
        day += 1
