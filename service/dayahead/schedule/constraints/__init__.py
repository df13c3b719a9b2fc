"""The formulation: a file for each family of constraints, applied in the order of `CONSTRAINTS`."""

from collections.abc import Callable

from dayahead.schedule.constraints import (
    balance,
    commitment,
    down_reserve,
    fuel,
    interruptible,
    minimum_times,
    network,
    output,
    ramping,
    renewables,
    reserve,
    stability,
    start_costs,
    storage,
)
from dayahead.schedule.milp.model import Model
from dayahead.schedule.problem import Problem

CONSTRAINTS: tuple[Callable[[Model], None], ...] = (
    commitment.add,
    minimum_times.add,
    start_costs.add,
    output.add,
    ramping.add,
    renewables.add,
    storage.add,
    interruptible.add,
    reserve.add,
    down_reserve.add,
    fuel.add,
    stability.add,
    network.add,
    balance.add,
)


def formulate(problem: Problem, merge: bool = True) -> Model:
    model = Model(problem, merge)
    for add in CONSTRAINTS:
        add(model)
    model.close()
    return model
