"""The rules of plants, stores and interruptible loads."""

import math
from collections.abc import Iterator, Mapping

from dayahead.amounts import amount
from dayahead.audit.finding import Finding, tolerance
from dayahead.audit.news import capped_mw
from dayahead.audit.stretch import Stretch
from dayahead.system.assets import Storage
from dayahead.system.site import Plant


def check_resources(stretch: Stretch, storage_mwh: Mapping[str, float]) -> Iterator[Finding]:
    for plant in stretch.site.plants:
        yield from _plant(stretch, plant)
    for store in stretch.site.storage:
        yield from _store(stretch, store, storage_mwh[store.name])
    for load in stretch.site.interruptible:
        for t in stretch.intervals:
            cut_mw, slack = stretch.plan.interrupted_mw[load.name][t], tolerance(load.max_mw)
            if not -slack <= cut_mw <= load.max_mw + slack:
                what = f"{load.name} is cut by {amount(cut_mw)} MW, outside 0 to {amount(load.max_mw)} MW"
                yield stretch.finding("interruptible load", load.name, t, what)


def _plant(stretch: Stretch, plant: Plant) -> Iterator[Finding]:
    """An export cannot be curtailed, whatever `must_take` says."""
    plan, revision, name = stretch.plan, stretch.revision, plant.name
    planned, forecast_mw = plan.renewables[name], plan.forecasts[plant.target.series].mw
    capacity_mw = capped_mw(math.inf, revision.news.outages(name), revision.horizon)
    for t in stretch.intervals:
        mw = min(max(forecast_mw[t], -capacity_mw[t]), capacity_mw[t])
        least_mw, power_mw, slack = mw if plant.must_take else min(mw, 0), planned.power_mw[t], tolerance(mw)
        given = f"its forecast{' and outage leave' if mw != forecast_mw[t] else ' is'} {amount(mw)} MW"
        if not least_mw - slack <= power_mw <= mw + slack:
            firm = ", which cannot be curtailed" if power_mw < mw and least_mw == mw else ""
            yield stretch.finding("plant", name, t, f"{name} is planned at {amount(power_mw)} MW, but {given}{firm}")
        elif abs(planned.available_mw[t] - mw) > slack:
            what = f"{name} is said to have {amount(planned.available_mw[t])} MW available, but {given}"
            yield stretch.finding("plant", name, t, what)


def _store(stretch: Stretch, store: Storage, before_mwh: float) -> Iterator[Finding]:
    planned, hours = stretch.plan.storage[store.name], stretch.site.settings.reserve.storage_duration_h
    slack_mw, rating_mw = tolerance(store.power_mw), stretch.limit_mw(store, "power_mw")
    slack_mwh = tolerance(store.energy_mwh) + slack_mw / store.discharge_efficiency
    for t in stretch.intervals:
        power_mw, mwh, spinning_mw = planned.power_mw[t], planned.energy_mwh[t], planned.spinning_mw[t]
        drawn_mw = power_mw / store.discharge_efficiency if power_mw > 0 else power_mw * store.charge_efficiency
        left_mwh = before_mwh - drawn_mw * stretch.plan.step_h
        usable_mwh = max(min(before_mwh, mwh) - store.min_mwh, 0) * store.discharge_efficiency
        for rule, broken, what in (
            (
                "storage power",
                max(-power_mw, power_mw + max(spinning_mw, 0)) > rating_mw[t] + slack_mw or spinning_mw < -slack_mw,
                f"runs at {amount(power_mw)} MW with {amount(spinning_mw)} MW of reserve, "
                f"outside its rating of {amount(rating_mw[t])} MW",
            ),
            (
                "stored energy",
                abs(mwh - left_mwh) > slack_mwh,
                f"is said to end the interval with {amount(mwh)} MWh, but its power leaves {amount(left_mwh)} MWh",
            ),
            (
                "stored energy",
                not store.min_mwh - slack_mwh <= mwh <= store.energy_mwh + slack_mwh,
                f"holds {amount(mwh)} MWh, outside {amount(store.min_mwh)} to {amount(store.energy_mwh)} MWh",
            ),
            (
                "reserve energy",
                (spinning_mw - slack_mw) * hours > usable_mwh + slack_mwh,
                f"holds {amount(spinning_mw)} MW of reserve, "
                f"but has {amount(usable_mwh)} MWh to last {amount(hours)} h",
            ),
        ):
            if broken:
                yield stretch.finding(rule, store.name, t, f"{store.name} {what}")
        before_mwh = mwh
