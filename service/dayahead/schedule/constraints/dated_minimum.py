"""A minimum output that changes with time. `F` is how far it lies above the unit's lowest.

    p[t] + slack[t] >= F[t] * u[t]

A ramp or a lack of load can put it out of reach, so it may be missed.
"""

from dayahead.requirements import Requirement
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for group in model.groups:
        for t, floor_mw in enumerate(group.limits.floor_mw):
            if floor_mw > 0:
                short = model.add_slack(Requirement.MINIMUM.value, t, floor_mw, group)
                model.add_constraint(group.above(t) + short >= floor_mw * group.online[t], "minimum", t, group)
