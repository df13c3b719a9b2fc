"""Interruptible load (demand response), which is paid its contract price for each MWh that is cut.

0 <= cut[t] <= max_mw
sum(cut[t] at a bus) <= load[t] at that bus
"""

from collections import defaultdict

import numpy as np

from dayahead.schedule.milp.groups import Term
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    problem = model.problem
    rows: list[list[Term]] = []
    by_bus = defaultdict(list)
    for load in problem.interruptible:
        rows.append(
            cuts := [model.variable("interrupted_mw", t, 0.0, load.max_mw, owner=load) for t in model.intervals]
        )
        by_bus[load.bus if problem.grid else ""].append(cuts)
        for t in model.intervals:
            model.add_cost(load.cost_per_mwh * model.step_h * cuts[t])
            model.injections[t][load.bus].append(cuts[t])
    for bus, at_bus in by_bus.items():
        load_mw = problem.grid.load_mw.get(bus, np.zeros_like(problem.load_mw)) if problem.grid else problem.load_mw
        for t in model.intervals:
            model.add_constraint(sum(cuts[t] for cuts in at_bus) <= max(0.0, float(load_mw[t])), "within_load", t, bus)
    model.reports["interrupted_mw"] = rows
