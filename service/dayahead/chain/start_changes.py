"""Whether a plan still begins in the state that it assumed."""

import math
from datetime import datetime

from dayahead.chain.inputs.boundary import within_limits
from dayahead.chain.inputs.course import SAME_MW
from dayahead.chain.inputs.timeline import Timeline
from dayahead.plan.document import Plan, UnitStart
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.site import Site


def start_changes(site: Site, plan: Plan, now: datetime) -> list[str]:
    """How the state in which a plan begins, as it is known now, differs from what it assumed, where that matters."""
    timeline, first = Timeline.of(site, site.day(plan.day), now), plan.first_planned
    assumed, known = within_limits(site, plan.opening), timeline.opening(plan)
    changes = {
        unit.name: change
        for unit in site.units
        if unit.name in plan.opening.units
        and (change := _unit_change(unit, plan, assumed.units[unit.name], known.units[unit.name]))
    }
    for store in site.reservoirs:
        was_mwh, is_mwh = assumed.storage_mwh[store.name], known.storage_mwh[store.name]
        if store.name in plan.opening.storage_mwh and abs(is_mwh - was_mwh) > SAME_MW / 2:
            changes[store.name] = f"holds {is_mwh:.6g} MWh, not {was_mwh:.6g} MWh,"
    for tie in site.ties if now <= plan.times[first] else ():
        flow_mw, planned = known.tie_mw.get(tie.name), plan.ties.get(tie.name)
        if not planned or flow_mw is None or abs(flow_mw - assumed.tie_mw.get(tie.name, math.inf)) <= SAME_MW:
            continue
        if abs(planned.power_mw[first] - flow_mw) > tie.ramp_mw_per_min * plan.step_min + SAME_MW:
            changes[tie.name] = f"carries {flow_mw:.6g} MW, beyond the reach of its ramp,"
    if changes and now > plan.times[first]:  # what has since returned to the plan no longer matters
        since = timeline.before_interval(plan, sum(time < now for time in plan.times))
        astray = {name for name, unit in since.units.items() if unit.cause} | since.storage_causes.keys()
        changes = {name: change for name, change in changes.items() if name in astray}
    return [f"{name} {change} when the plan begins" for name, change in changes.items()]


def _unit_change(unit: ThermalUnit, plan: Plan, assumed: UnitStart, known: UnitStart) -> str | None:
    if known.online != assumed.online:
        return f"is {known.state}, not {assumed.state},"
    if assumed.in_backup and not known.in_backup and assumed.ready_at:
        return "is off, not in backup,"
    if (known.online_at, known.shutting_down) != (assumed.online_at, assumed.shutting_down):
        return "is not at the assumed point of a start-up or shut-down trajectory"
    matters_h = unit.min_up_h if known.online else max(unit.min_down_h, unit.start_costs[-1].off_h)
    if abs(min(known.for_h, matters_h) - min(assumed.for_h, matters_h)) > 1e-6:
        return f"has been {known.state} for {known.for_h:.3g} h, not {assumed.for_h:.3g} h,"
    if known.online and abs(known.power_mw - assumed.power_mw) > SAME_MW:
        asked, first = plan.units[unit.name], plan.first_planned
        stops = asked.state[first] != State.ONLINE
        rise_mw = (unit.min_mw if stops else asked.power_mw[first]) - known.power_mw
        too_far = rise_mw + asked.spinning_mw[first] > unit.ramp_up_mw_per_min * plan.step_min + SAME_MW
        too_far |= -rise_mw > unit.ramp_down_mw_per_min * plan.step_min + SAME_MW
        if too_far or (stops and known.power_mw > unit.stop_ramp_mw + SAME_MW):
            return f"gives {known.power_mw:.6g} MW, not {assumed.power_mw:.6g} MW,"
    return None
