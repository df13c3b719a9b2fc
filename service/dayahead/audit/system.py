"""The requirements of the whole system: each is met, or the plan states by how much it is missed."""

from collections.abc import Iterable, Iterator

import numpy as np

from dayahead.amounts import amount
from dayahead.arrays import Floats
from dayahead.audit.finding import Finding, tolerance
from dayahead.audit.stretch import Stretch
from dayahead.plan.document import HydroPlan, StoragePlan, TiePlan
from dayahead.system.assets import State

LEAST_STATED = 1e-3
"""A plan need not state a shortfall of a kilowatt or less, and may round the others to a kilowatt."""


def check_system(stretch: Stretch) -> Iterator[Finding]:
    plan, site = stretch.plan, stretch.site
    units = plan.units.values()
    holding: list[StoragePlan | HydroPlan | TiePlan] = [
        *plan.storage.values(),
        *plan.hydro.values(),
        *plan.ties.values(),
    ]

    def total(rows: Iterable[Iterable[float]]) -> Floats:
        return sum((np.array(list(row), dtype=float) for row in rows), np.zeros(len(plan.times)))

    def stated(requirement: str) -> Floats:
        return np.array([stretch.stated.get((requirement, time), 0.0) for time in plan.times])

    def compare(
        rule: str, found: Floats, said: Floats | list[float], what: str, slack: Floats | float
    ) -> Iterator[Finding]:
        differs = np.abs(found - said) > slack
        for t in stretch.intervals:
            if differs[t]:
                yield stretch.finding(rule, "", t, what.format(amount(found[t]), amount(said[t])))

    supplies = [part.power_mw for part in plan.parts.values()] + [
        *plan.interrupted_mw.values(),
        *plan.trajectory_mw.values(),
    ]
    forecast_mw = total(plan.forecasts[series].mw for series in site.load_series)
    spinning_mw = total(unit.spinning_mw for unit in units) + total(each.spinning_mw for each in holding)
    backup_mw = total(unit.backup_mw for unit in units)
    slack = tolerance(float(total(np.abs(row) for row in (*supplies, plan.load_mw)).max()), len(supplies) + 4)
    online = {unit: [state == State.ONLINE for state in plan.units[unit.name].state] for unit in site.units}
    inertia_mws = total(unit.inertia_s * unit.max_mw * np.array(row) for unit, row in online.items())
    required, limits = plan.required, site.settings.limits

    what = "the forecast load is {} MW, but the plan is made for {} MW"
    yield from compare("load", forecast_mw, plan.load_mw, what, slack)
    what = "supply, with unserved load and less the stated surplus, is {} MW for a load of {} MW"
    supply_mw, surplus_mw = total(supplies) + plan.unserved_mw, stated("surplus")
    leeway_mw = np.where((surplus_mw > 0) | (supply_mw > plan.load_mw), slack + LEAST_STATED, slack)
    yield from compare("balance", supply_mw - surplus_mw, plan.load_mw, what, leeway_mw)
    what = "units and stores hold {} MW of spinning reserve, but the plan counts {} MW"
    yield from compare("reserve", spinning_mw, plan.held.spinning_mw, what, slack)
    what = "units hold {} MW of backup, but the plan counts {} MW"
    yield from compare("reserve", backup_mw, plan.held.backup_mw, what, slack)
    for requirement, missing, what in (
        ("unserved", np.array(plan.unserved_mw), "MW of load is unserved"),
        ("spinning", np.maximum(required.spinning_mw - spinning_mw, 0), "MW of spinning reserve is missing"),
        ("total", np.maximum(required.total_mw - spinning_mw - backup_mw, 0), "MW of total reserve is missing"),
        ("units_online", np.maximum(limits.min_units_online - total(online.values()), 0), "too few units are online"),
        ("inertia", np.maximum(limits.min_inertia_mws - inertia_mws, 0), "MW·s of inertia is missing"),
    ):
        allowed = min(slack, 0.5) if requirement == "units_online" else slack
        what = f"{{}} {what}, but the plan's shortfalls state {{}}"
        yield from compare("shortfall", missing, stated(requirement), what, allowed + LEAST_STATED)
    if (infeed_mw := site.settings.reserve.largest_infeed_mw) is not None:
        what = "the settings require {} MW of spinning reserve, but the plan requires {} MW"
        least_mw = np.maximum(infeed_mw, site.settings.reserve.spinning_load_share * np.array(plan.load_mw))
        yield from compare("reserve", least_mw, required.spinning_mw, what, slack)
