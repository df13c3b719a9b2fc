"""Power balance in each interval. Its shadow price is the energy component of the LMP.

sum(injections[t]) + unserved[t] - surplus[t] = load[t]
"""

from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for t, load_mw in enumerate(model.problem.load_mw.tolist()):
        supply = [mw for at_bus in model.injections[t].values() for mw in at_bus]
        if model.problem.grid is None:  # a grid has these at each bus
            supply += [model.add_slack("unserved", t), -model.add_slack("surplus", t)]
        model.add_constraint(sum(supply) == load_mw, "balance", t, priced=True)
