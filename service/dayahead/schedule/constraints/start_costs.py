"""Start-up costs that depend on the time off, in the matching formulation (Knueven, Ostrowski and Watson 2020b).

A start pays the coldest cost that it could have. `x[s, t]` matches a stop at `s` with a start at `t`, and earns back
the difference from the cost after `t - s` intervals off:

    sum(x[s, t] for s) <= v[t]
    sum(x[s, t] for t) <= w[s]
"""

from collections import Counter, defaultdict

from dayahead.schedule.milp.groups import Group, Term
from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.model import Model
from dayahead.schedule.unit_limits import hour_of_initial_stop, start_cost

MOST_PAIRS = 2_000
"""Beyond this many pairs of a stop and a start, a single unit gets one variable for each cost category instead."""

Savings = list[dict[float, float]]
"""For each interval, what a start saves, by the hour of the stop before it."""


def add(model: Model) -> None:
    for group in model.groups:
        stops, rested_at = _stops(model, group)
        savings = [_charge_start(model, group, t, rested_at) for t in model.intervals]
        group.restarts = [{} for _ in model.intervals]
        if group.count == 1 and sum(map(len, savings)) > MOST_PAIRS:
            _save_by_category(model, group, stops, savings)
        else:
            _save_by_pair(model, group, stops, savings)


def _stops(model: Model, group: Group) -> tuple[dict[float, Term], dict[float, int]]:
    """By hour, in order: how many units stop, and the interval from which they may start. History is negative."""
    members = zip(group.members, group.held, strict=True)
    idle = sorted((hour_of_initial_stop(unit), held) for unit, held in members if not unit.initial.online)
    rested_at = dict(idle)
    stops: dict[float, Term] = dict(Counter(hour for hour, _ in idle))
    for t, stop in enumerate(group.stops):
        if not is_number(stop) or stop:
            stops[t * model.step_h] = stop
            rested_at[t * model.step_h] = group.limits.held_until(False, t, max(1, group.limits.min_down_steps))
    return stops, rested_at


def _charge_start(model: Model, group: Group, t: int, rested_at: dict[float, int]) -> dict[float, float]:
    starts, unit = group.starts[t], group.unit
    if is_number(starts) and not starts:
        return {}
    now_h = t * model.step_h
    dearest = start_cost(unit, now_h - min(rested_at, default=0.0))
    model.add_cost((dearest + unit.start_fuel_cost) * starts)
    savings = {}
    for hour in reversed(rested_at) if dearest > unit.start_costs[0].cost else ():
        if rested_at[hour] <= t:
            if (saving := dearest - start_cost(unit, now_h - hour)) <= 0:
                break
            savings[hour] = saving
    return savings


def _save_by_pair(model: Model, group: Group, stops: dict[float, Term], savings: Savings) -> None:
    uses = defaultdict(list)
    for t, by_hour in enumerate(savings):
        for hour, saving in by_hour.items():
            group.restarts[t][hour] = pair = model.variable("restart", t, 0, group.count, owner=group)
            uses[hour].append(pair)
            model.add_cost(-saving * pair)
        if by_hour:
            model.add_constraint(sum(group.restarts[t].values()) <= group.starts[t], "per_start", t, group)
    for hour, pairs in uses.items():
        model.add_constraint(
            sum(pairs) <= stops[hour], "per_stop", -1 if hour < 0 else round(hour / model.step_h), group
        )


def _save_by_category(model: Model, group: Group, stops: dict[float, Term], savings: Savings) -> None:
    for t, by_hour in enumerate(savings):
        categories = {
            saving: model.variable("start_category", t, 0, 1, owner=group) for saving in dict.fromkeys(by_hour.values())
        }
        for saving, category in categories.items():
            model.add_constraint(
                category <= sum(stops[hour] for hour in by_hour if by_hour[hour] == saving), "category", t, group
            )
            model.add_cost(-saving * category)
        if categories:
            model.add_constraint(sum(categories.values()) <= group.starts[t], "per_start", t, group)
