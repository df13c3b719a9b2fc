"""The two upward requirements: spinning reserve alone, and spinning reserve together with backup."""

from collections.abc import Mapping

import numpy as np

from dayahead.schedule.milp.groups import Group, Term
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    reserve = model.problem.reserve
    for t in model.intervals:
        if (needed_mw := float(reserve.spinning_mw[t])) > 0:
            spinning = sum(model.spinning[t], model.add_slack("spinning", t, needed_mw))
            model.add_constraint(spinning >= needed_mw, ("spinning", t))
        if reserve.total_mw is not None:
            model.add_slack("total", t)
            require_total(model, t, {})


def require_total(model: Model, t: int, backup_mw: Mapping[Group, Term]) -> None:
    """The total requirement. Backup counts in full, except for the groups in `backup_mw`, which fuel may hold back."""
    problem = model.problem
    assert problem.reserve.total_mw is not None
    backup = [backup_mw.get(group, group.rules.backup_mw[t] * group.backup[t]) for group in model.groups]
    total = sum(model.misses["total"][t] + model.spinning[t] + backup)
    shares = (float(np.broadcast_to(plant.risk_share, len(model.intervals))[t]) for plant in problem.renewables)
    at_risk = sum(share * mw[t] for share, mw in zip(shares, model.renewable_mw, strict=True) if share)
    model.add_constraint(total >= float(problem.reserve.total_mw[t]) + at_risk, ("total", t))
