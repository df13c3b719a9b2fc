"""Fuel limits on sets of units, and the reserve that the unburnt fuel can deliver.

With `D` the reserve's `fuel_duration_h`, `h` a unit's steepest incremental heat rate and `m` the MW of its non-spinning
reserve that count:

    sum(step_h * fuel[t] + start_fuel_gj * v[t]) + unburnt - slack <= max_gj
    sum(start_fuel_gj * b[t] + D * (h * r[t] + fuel(min_mw) * b[t] + h * (m[t] - min_mw * b[t]))) <= unburnt + beyond_gj

A dual-fuel unit's second fuel is taken from its burn, and counted under the limits on that fuel.
"""

from dayahead.schedule.constraints.reserve import require_total
from dayahead.schedule.fuel import called_gj_per_h, steepest_gj_per_mwh
from dayahead.schedule.milp.groups import Group, Term
from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.model import Model
from dayahead.schedule.problem import FuelLimit

Backup = dict[int, dict[Group, Term]]
"""By interval, the MW of backup that count for each group whose fuel may run short."""


def add(model: Model) -> None:
    backup: Backup = {}
    for limit in model.problem.limits.fuel:
        _add_limit(model, limit, backup)
    for t, backup_mw in backup.items():
        require_total(model, t, backup_mw)


def _add_limit(model: Model, limit: FuelLimit, backup: Backup) -> None:
    groups = [group for group in model.groups if group.unit.name in limit.units]
    hours, duration_h = len(limit.intervals) * model.step_h, model.problem.reserve.fuel_duration_h
    seconds = [group for group in model.groups if group.unit.name in limit.second_units]
    most_gj_per_h = sum(
        group.count * (group.unit.curve[-1].fuel_gj_per_h + group.unit.start_fuel_gj / model.step_h)
        for group in groups + seconds
    )
    most_kept_gj = duration_h * sum(group.count * _most_reserve_gj_per_h(group, duration_h) for group in groups)
    if not hours or hours * most_gj_per_h + most_kept_gj <= limit.max_gj:
        return
    last = limit.intervals[-1]
    burnt = sum(group.burn_gj(t, model.step_h) for group in groups for t in limit.intervals)
    for sign, burners in (-1, groups), (1, seconds):
        burnt = sum((sign * gj for each in burners for gj in each.second_fuel_gj[limit.intervals[0] : last + 1]), burnt)
    kept = model.variable("unburnt_gj", last, 0.0, min(most_kept_gj, limit.max_gj), owner=limit)
    excess = model.add_slack("fuel", last, hours * most_gj_per_h, limit)
    model.add_constraint(burnt + kept - excess <= limit.max_gj, "burn", last, limit)
    for t in limit.intervals:
        gj_per_h = sum(_reserve_gj_per_h(model, group, t, backup) for group in groups)
        if not is_number(gj_per_h):
            model.add_constraint(duration_h * gj_per_h <= kept + limit.beyond_gj, "reserve", t, limit)


def _most_reserve_gj_per_h(group: Group, duration_h: float) -> float:
    unit = group.unit
    return called_gj_per_h(unit, duration_h) + steepest_gj_per_mwh(unit) * (unit.max_mw - unit.min_mw)


def _reserve_gj_per_h(model: Model, group: Group, t: int, backup: Backup) -> Term:
    """What delivering all of the group's reserve would burn."""
    rate = steepest_gj_per_mwh(group.unit)
    gj_per_h = sum(rate * output.spinning for output in group.outputs[t])
    if is_number(units := group.backup[t]):  # none: a unit that is ordered into backup may still count for nothing
        return gj_per_h
    most_mw = group.limits.backup_mw[t]
    least_mw = min(group.unit.min_mw, most_mw)
    if group not in backup.setdefault(t, {}):
        backup[t][group] = mw = model.variable("backup_mw", t, 0.0, most_mw * group.count, owner=group)
        model.add_constraint(mw <= most_mw * units, "most_backup", t, group)
        model.add_constraint(mw >= least_mw * units, "least_backup", t, group)
    idle_gj_per_h = called_gj_per_h(group.unit, model.problem.reserve.fuel_duration_h)
    return gj_per_h + idle_gj_per_h * units + rate * (backup[t][group] - least_mw * units)
