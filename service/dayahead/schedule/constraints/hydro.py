"""Hydro: the water balance, with output `p`, spill `s`, level `e` and spinning reserve `q`.

    e[t] = e[t-1] + step_h * (inflow[t] - p[t] - s[t]),  0 <= e[t] <= reservoir_mwh
    p[t] + s[t] >= min_release[t],  min_mw[t] <= p[t],  p[t] + q[t] <= max_mw[t]
    duration * q[t] <= min(e[t-1], e[t])
    e[last] + slack >= final_mwh

Under a daily budget `e` begins each day at that day's whole inflow. Spilt water is charged like water that is used,
so that a plant which must spill generates for nothing.
"""

from dayahead.schedule.hydro import Water
from dayahead.schedule.milp.groups import Term
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    model.reports["hydro_mw"] = [_plant(model, Water.of(plant, model.step_h)) for plant in model.problem.hydro]


def _plant(model: Model, water: Water) -> list[Term]:
    plant, step_h, outputs = water.plant, model.step_h, []
    fullest_mwh = min(water.size_mwh, max(water.opening_mwh.values()) + step_h * float(water.gain_mw.sum()))
    level: Term = 0.0
    for t in model.intervals:
        most_mw, gain_mw = float(plant.max_mw[t]), float(water.gain_mw[t])
        before = float(water.opening_mwh[t]) if t in water.opening_mwh else level
        power = model.variable("hydro_mw", t, float(water.least_mw[t]), most_mw, owner=plant)
        release_mw = float(water.least_release_mw[t])
        spill = model.variable("spill_mw", t, 0.0, max(gain_mw, release_mw), owner=plant)
        level = model.variable("water_mwh", t, 0.0, fullest_mwh, owner=plant)
        model.add_constraint(level == before + step_h * (gain_mw - power - spill), "water_balance", t, plant)
        if release_mw > water.least_mw[t]:
            model.add_constraint(power + spill >= release_mw, "release", t, plant)
        spinning = model.variable("spinning_mw", t, 0.0, most_mw, owner=plant)
        model.add_constraint(power + spinning <= most_mw, "reserve_power", t, plant)
        for mwh in (before, level):
            model.add_constraint(model.problem.reserve.duration_h * spinning <= mwh, "reserve_water", t, plant)
        model.add_cost(step_h * (float(plant.water_value_per_mwh[t]) * power + plant.spill_per_mwh * spill))
        model.injections[t][plant.bus].append(power)
        model.add_spinning(plant, t, spinning)
        model.down[t].append(power - float(water.least_mw[t]))
        outputs.append(power)
    if plant.final_mwh > 0:
        short = model.add_slack("storage_target", model.intervals[-1], plant.final_mwh, plant)
        model.add_constraint(level + short >= plant.final_mwh, "final_level", model.intervals[-1], plant)
    return outputs
