"""Start-up and shut-down trajectories of slow units (Morales-España, Latorre and Ramos 2013).

    s[t] = sum(rise[k] * v[t + k]) + sum(fall[k] * w[t - k]) + carried[t]

`s` is the output below the minimum, as a share of the minimum. It costs and burns that share of running at the minimum.
The minimum down time keeps the trajectories of one unit apart.
"""

import numpy as np

from dayahead.schedule.milp.groups import Group, Term
from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.model import Model
from dayahead.schedule.trajectories import contributions


def add(model: Model) -> None:
    for group in (group for group in model.groups if group.unit.is_slow):
        group.trajectory = _shares(model, group)
        for t, share in enumerate(group.trajectory):
            model.injections[t][group.unit.bus].append(group.unit.min_mw * share)
            model.add_cost(group.cost_per_h * model.step_h * share)


def _shares(model: Model, group: Group) -> list[Term]:
    ordered = np.array([bool(group.limits.ordered(t)) for t in model.intervals])
    events: dict[str, list[Term]] = {"start": group.starts, "stop": group.stops, "carried": [1]}
    fixed = [0.0] * len(model.intervals)
    chosen: list[list[tuple[float, Term]]] = [[] for _ in model.intervals]
    for t, share, event, at in contributions(model.problem, group.unit, ordered):
        if is_number(happens := events[event][at]):
            fixed[t] = min(1.0, fixed[t] + share * happens)
        else:
            chosen[t].append((share, happens))
    return [
        sum((min(share, 1 - given) * happens for share, happens in terms), given)
        for given, terms in zip(fixed, chosen, strict=True)
    ]
