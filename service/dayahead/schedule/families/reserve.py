"""The two upward requirements: spinning reserve alone, and spinning reserve together with backup."""

from dayahead.schedule.groups import Term
from dayahead.schedule.model import Model


def add(model: Model) -> None:
    reserve = model.problem.reserve
    for t in model.intervals:
        if (needed_mw := float(reserve.spinning_mw[t])) > 0:
            spinning = sum(model.spinning[t], model.miss("spinning", t, needed_mw))
            model.require(spinning >= needed_mw, ("spinning", t))
        if reserve.total_mw is not None:
            backup = [group.rules.backup_mw[t] * group.backup[t] for group in model.groups]
            total = sum(model.spinning[t] + backup, model.miss("total", t))
            model.require(total >= float(reserve.total_mw[t]) + _at_risk(model, t), ("total", t))


def _at_risk(model: Model, t: int) -> Term:
    plants = zip(model.problem.renewables, model.renewable_mw, strict=True)
    return sum(plant.risk_share * power[t] for plant, power in plants if plant.risk_share)
