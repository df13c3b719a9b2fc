"""The two upward requirements: spinning reserve alone, and spinning reserve together with backup."""

import numpy as np

from dayahead.schedule.model import Model


def add(model: Model) -> None:
    reserve = model.problem.reserve
    shares = [np.broadcast_to(plant.risk_share, len(model.intervals)).tolist() for plant in model.problem.renewables]
    for t in model.intervals:
        if (needed_mw := float(reserve.spinning_mw[t])) > 0:
            spinning = sum(model.spinning[t], model.miss("spinning", t, needed_mw))
            model.require(spinning >= needed_mw, ("spinning", t))
        if reserve.total_mw is not None:
            backup = [group.rules.backup_mw[t] * group.backup[t] for group in model.groups]
            total = sum(model.spinning[t] + backup, model.miss("total", t))
            at_risk = sum(share[t] * mw[t] for share, mw in zip(shares, model.renewable_mw, strict=True) if share[t])
            model.require(total >= float(reserve.total_mw[t]) + at_risk, ("total", t))
