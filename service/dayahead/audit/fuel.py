"""Daily fuel limits, and the fuel behind the reserve of the units that share one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dayahead.amounts import amount
from dayahead.arrays import Floats
from dayahead.audit.finding import ROUNDING_MW, TOLERANCE_H, Finding, tolerance
from dayahead.audit.seam import Seam
from dayahead.audit.starts import planned_starts
from dayahead.audit.stretch import Stretch
from dayahead.plan.document import UnitStart
from dayahead.system.assets import State, ThermalUnit
from dayahead.system.events import Override
from dayahead.system.site import DailyFuelLimit


def check_fuel(stretch: Stretch, seam: Seam, states: Mapping[str, list[UnitStart]]) -> Iterator[Finding]:
    plan, first = stretch.plan, stretch.revision.first
    continues = plan.provenance.continues
    recorded, recorded_second = (continues.burnt_gj or {}, continues.second_fuel_gj) if continues else ({}, {})
    names = {name for each in stretch.site.fuel_limits for name in each.units | each.second_units}
    limited = [unit for unit in stretch.site.units if unit.name in names or unit.second_fuel]
    burn_gj = {unit.name: _burn_gj(stretch, unit) for unit in limited}
    so_far_gj, second_gj, second_so_far_gj = {}, {}, {}
    for unit in limited:
        copied_gj = float(burn_gj[unit.name][:first].sum())
        so_far_gj[unit.name] = recorded.get(unit.name, copied_gj)
        if abs(so_far_gj[unit.name] - copied_gj) > _slack_gj([unit]) and not seam.may_be_disturbed(unit):
            what = f"the plan takes {unit.name} to have burnt {amount(so_far_gj[unit.name])} GJ so far"
            yield stretch.finding("fuel", unit.name, first, f"{what}, but its past burns {amount(copied_gj)} GJ")
            so_far_gj[unit.name] = copied_gj
        stated_gj = np.array((unit.second_fuel and plan.units[unit.name].second_fuel_gj) or [0.0] * len(plan.times))
        second_gj[unit.name] = np.clip(stated_gj, 0, burn_gj[unit.name])
        second_so_far_gj[unit.name] = float(second_gj[unit.name][:first].sum())
        if unit.second_fuel and seam.may_be_disturbed(unit):
            second_so_far_gj[unit.name] = recorded_second.get(unit.name, 0.0)
        for t in stretch.intervals:
            if abs(stated_gj[t] - second_gj[unit.name][t]) > _slack_gj([unit]):
                what = f"{unit.name} burns {amount(stated_gj[t])} GJ of {unit.second_fuel}"
                yield stretch.finding("fuel", unit.name, t, f"{what}, but {amount(burn_gj[unit.name][t])} GJ in all")
    for tabled in stretch.site.fuel_limits:
        day_gj = stretch.site.dated.mean(tabled.name, "max_gj_per_day", tabled.max_gj, stretch.site.day(plan.day))
        limit = replace(tabled, max_gj=day_gj)
        units = [unit for unit in limited if unit.name in limit.units]
        seconds = [unit for unit in limited if unit.name in limit.second_units]
        burnt_gj = sum(so_far_gj[unit.name] - second_so_far_gj[unit.name] for unit in units)
        burnt_gj += sum(second_so_far_gj[unit.name] for unit in seconds)
        drawn_gj = {unit: burn_gj[unit.name] - second_gj[unit.name] for unit in units}
        drawn_gj |= {unit: second_gj[unit.name] for unit in seconds}
        planned_gj = np.cumsum(sum(drawn_gj.values(), np.zeros(len(plan.times)))[first:])
        left_gj = max(limit.max_gj - burnt_gj, 0) - planned_gj
        over = [t for t in stretch.intervals if left_gj[t - first] < -_slack_gj(units + seconds)]
        if over:
            yield _excess(stretch, limit, drawn_gj, states, over[0], burnt_gj + float(planned_gj[-1]))
        if not stretch.revision.is_release_0_1:
            yield from _reserve(stretch, limit, units, max(float(left_gj[-1]), 0))


def _gj_per_h(unit: ThermalUnit, power_mw: ArrayLike) -> Floats:
    points_mw, rates = [point.mw for point in unit.curve], [point.fuel_gj_per_h for point in unit.curve]
    return np.interp(np.asarray(power_mw, dtype=float), points_mw, rates)


def _burn_gj(stretch: Stretch, unit: ThermalUnit) -> Floats:
    planned = stretch.plan.units[unit.name]
    running_gj = _gj_per_h(unit, planned.power_mw) * [state == State.ONLINE for state in planned.state]
    if unit.is_slow and (below_mw := stretch.plan.trajectory_mw.get(unit.name)):
        running_gj += _gj_per_h(unit, unit.min_mw) * np.array(below_mw) / unit.min_mw
    return running_gj * stretch.plan.step_h + unit.start_fuel_gj * np.array(planned_starts(stretch, unit.name))


def _slack_gj(units: list[ThermalUnit]) -> float:
    """What the rounding of output can add up to over a day, each value taken at twice the mean heat rate."""
    full_gj = [24 * unit.curve[-1].fuel_gj_per_h for unit in units]
    return 1e-3 + sum(gj * (2 * ROUNDING_MW / unit.max_mw + 1e-5) for gj, unit in zip(full_gj, units, strict=True))


def _excess(
    stretch: Stretch,
    limit: DailyFuelLimit,
    drawn_gj: Mapping[ThermalUnit, Floats],
    states: Mapping[str, list[UnitStart]],
    interval: int,
    day_gj: float,
) -> Finding:
    what = f"the fuel limit {limit.name} of {amount(limit.max_gj)} GJ is passed, and the day burns {amount(day_gj)} GJ"
    by_choice = [unit.name for unit, gj in drawn_gj.items() if _burns_by_choice(stretch, unit, states[unit.name], gj)]
    stated = any(requirement == "fuel" and time >= stretch.revision.start for requirement, time in stretch.stated)
    if by_choice:
        what += f", though {by_choice[0]} could burn less"
    else:
        what += ", because units are forced to run" if stated else ", but the plan states no such shortfall"
    return stretch.finding("fuel", limit.name, interval, what, forced=stated and not by_choice)


def _burns_by_choice(stretch: Stretch, unit: ThermalUnit, states: list[UnitStart], drawn_gj: Floats) -> bool:
    """Whether the unit runs when it could be off, or burns more than it would if it ramped down."""
    revision, slack_mw = stretch.revision, tolerance(unit.max_mw)
    windows = revision.news.about(unit.name)
    needed_until = [each.end for each in windows if isinstance(each, Override) and each.state == State.ONLINE]
    needed_until += [row.end for row in stretch.site.dated.of(unit.name, "must_run") if row.value]
    stages = [part for part in stretch.plan.units.values() if part.adds_to == unit.name]
    fall_mw = unit.ramp_down_mw_per_min * stretch.plan.step_min
    for t, before, after in zip(stretch.intervals, states, states[1:], strict=False):
        if not after.online or (unit.second_fuel and drawn_gj[t] <= _slack_gj([unit])):
            continue
        least, now = _gj_per_h(unit, [max(unit.min_mw, before.power_mw - fall_mw) + slack_mw, after.power_mw])
        if now > least + 0.01 * unit.curve[-1].fuel_gj_per_h:
            return True
        can_stop = (
            before.for_h >= unit.min_up_h + TOLERANCE_H
            and before.power_mw < min(unit.stop_ramp_mw, unit.min_mw + fall_mw) - slack_mw
        )
        needed = any(stretch.restrictions[unit.name].must_run[t:]) or any(
            end > revision.horizon.at(t) for end in needed_until
        )
        needed |= any(State.ONLINE in stage.state[t:] for stage in stages)
        if not needed and (can_stop or not before.online) and _gj_per_h(unit, unit.min_mw) > 0:
            return True
    return False


def _reserve(stretch: Stretch, limit: DailyFuelLimit, units: list[ThermalUnit], unburnt_gj: float) -> Iterator[Finding]:
    """Backup is taken at the unit's best heat rate, since it need not be called in full."""
    plan, hours = stretch.plan, stretch.site.settings.reserve.fuel_duration_h
    needed_gj = np.zeros(len(plan.times))
    for unit in units:
        planned = plan.units[unit.name]
        best_gj_per_mwh = min(point.fuel_gj_per_h / point.mw for point in unit.curve if point.mw)
        spinning = _gj_per_h(unit, np.add(planned.power_mw, planned.spinning_mw)) - _gj_per_h(unit, planned.power_mw)
        needed_gj += hours * (spinning + best_gj_per_mwh * np.array(planned.backup_mw))
        needed_gj += unit.start_fuel_gj * (np.array(planned.backup_mw) > 0)
    slack_gj = _slack_gj(units) * (1 + hours / 12)
    for t in stretch.intervals:
        if needed_gj[t] > unburnt_gj + slack_gj:
            what = f"the reserve under the fuel limit {limit.name} needs {amount(needed_gj[t])} GJ"
            what += f" to last {amount(hours)} h, but the day leaves {amount(unburnt_gj)} GJ"
            yield stretch.finding("reserve fuel", limit.name, t, what)
