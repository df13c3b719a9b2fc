"""Frequency-stability limits: minimum units online, minimum inertia, and a cap on non-synchronous penetration.

sum(u[t]) + slack[t] >= min_units_online
sum(inertia_s * max_mw * u[t]) + slack[t] >= min_inertia_mws
wind[t] + solar[t] <= max(max_renewable_share * load[t], their must-take output)
"""

from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    limits = model.problem.limits
    _least_online(model, "units_online", limits.min_units_online, [1.0] * len(model.groups))
    _least_online(model, "inertia", limits.min_inertia_mws, [g.unit.inertia_s * g.unit.max_mw for g in model.groups])
    if limits.max_renewable_share < 1:
        _renewable_share(model)


def _least_online(model: Model, requirement: str, least: float, weights: list[float]) -> None:
    for t in model.intervals if least > 0 else ():
        online = sum(weight * group.online[t] for weight, group in zip(weights, model.groups, strict=True) if weight)
        model.add_constraint(online + model.add_slack(requirement, t, least) >= least, requirement, t)


def _renewable_share(model: Model) -> None:
    problem = model.problem
    plants = zip(problem.renewables, model.renewable_mw, strict=True)
    capped = [(plant, power) for plant, power in plants if plant.kind in ("wind", "solar")]
    for t in model.intervals:
        must_take_mw = sum(plant.must_take_mw[t] for plant, _ in capped)
        cap_mw = float(max(problem.limits.max_renewable_share * problem.load_mw[t], must_take_mw))
        if sum(plant.available_mw[t] for plant, _ in capped) > cap_mw:
            model.add_constraint(sum(power[t] for _, power in capped) <= cap_mw, "renewable_share", t)
