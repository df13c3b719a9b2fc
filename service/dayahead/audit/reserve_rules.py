"""The site's own reserve rules: who may give reserve, each zone's minimum, a unit's loss and the share of the load."""

from collections.abc import Iterator

from dayahead.amounts import amount
from dayahead.audit.finding import Finding, tolerance
from dayahead.audit.stretch import Stretch
from dayahead.audit.system import LEAST_STATED


def check_reserve_rules(stretch: Stretch) -> Iterator[Finding]:
    plan, site = stretch.plan, stretch.site
    spinning_mw = {name: getattr(part, "spinning_mw", []) for name, part in plan.parts.items()}
    members = sum(len(zone.members) for zone in site.reserve_zones)
    slack_mw = tolerance(sum(zone.spinning_mw for zone in site.reserve_zones), members + 1) + LEAST_STATED
    for t in stretch.intervals:
        for name in sorted(site.without_reserve):
            held_mw = spinning_mw[name][t] + (plan.units[name].backup_mw[t] if name in plan.units else 0)
            if held_mw > tolerance(0):
                yield stretch.finding("reserve", name, t, f"{name} holds {amount(held_mw)} MW of reserve, but may not")
        missing_mw = sum(
            max(zone.spinning_mw - sum(spinning_mw[name][t] for name in zone.members), 0) for zone in site.reserve_zones
        )
        if abs(missing_mw - (stated_mw := stretch.stated.get(("zone", plan.times[t]), 0.0))) > slack_mw:
            what = f"{amount(missing_mw)} MW of zonal reserve is missing"
            yield stretch.finding("shortfall", "", t, f"{what}, but the plan's shortfalls state {amount(stated_mw)}")
        if site.settings.reserve.largest_infeed_mw is None and site.settings.reserve.cover == "scheduled":
            for unit in site.units:
                lost_mw = min(plan.units[unit.name].power_mw[t] + spinning_mw[unit.name][t], unit.unit_mw)
                if plan.required.spinning_mw[t] < lost_mw - tolerance(lost_mw, 3):
                    what = f"the loss of {unit.name} takes {amount(lost_mw)} MW, more than the spinning requirement"
                    yield stretch.finding("reserve", unit.name, t, what)
        share_mw = site.settings.reserve.spinning_load_share * plan.load_mw[t]
        if (required_mw := plan.required.spinning_mw[t]) < share_mw - tolerance(share_mw):
            what = f"the load requires {amount(share_mw)} MW of spinning reserve"
            yield stretch.finding("reserve", "", t, f"{what}, but the plan requires {amount(required_mw)} MW")
