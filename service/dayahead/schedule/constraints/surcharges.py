"""Prices that change with time, as what they add to the cost curve in each interval.

cost[t] += step_h * (per_gj[t] * fuel[t] + (per_mwh[t] + per_t_co2[t] * co2_t_per_mwh) * output[t])
"""

from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for group in model.groups:
        if extra := model.problem.surcharges.get(group.unit.name):
            per_mwh = extra.per_mwh + extra.per_t_co2 * group.unit.co2_t_per_mwh
            for t in model.intervals:
                model.add_cost(float(extra.per_gj[t]) * group.burn_gj(t, model.step_h))
                model.add_cost(model.step_h * float(per_mwh[t]) * group.power(t))
                if group.trajectory:
                    model.add_cost(model.step_h * float(per_mwh[t]) * group.unit.min_mw * group.trajectory[t])
