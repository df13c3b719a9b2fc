"""Dual-fuel units: any part `g` of an interval's burn may be the second fuel, at the difference of the two prices.

    g[t] <= step_h * fuel[t] + start_fuel_gj * v[t]

The fuel limits count `g` against the second fuel, and the rest against the first.
"""

from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for group in model.groups:
        unit = group.unit
        most_gj = model.step_h * max(point.fuel_gj_per_h for point in unit.curve) + unit.start_fuel_gj
        for t, premium in enumerate(model.problem.second_fuel_premiums.get(unit.name, ())):
            group.second_fuel_gj.append(gj := model.variable("second_fuel_gj", t, 0.0, most_gj, owner=group))
            model.add_constraint(gj <= group.burn_gj(t, model.step_h), "share", t, group)
            model.add_cost(float(premium) * gj)
