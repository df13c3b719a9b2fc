"""The most fuel that some units may burn together."""

from dayahead.schedule.model import Model


def add(model: Model) -> None:
    for limit in model.problem.limits.fuel:
        groups = [group for group in model.groups if group.unit.name in limit.units]
        hours = len(limit.intervals) * model.step_h
        most_gj = hours * sum(group.count * group.unit.curve[-1].fuel_gj_per_h for group in groups)
        if most_gj > limit.max_gj:
            burnt = sum(model.step_h * group.fuel_gj_per_h(t) for group in groups for t in limit.intervals)
            model.require(burnt - model.miss("fuel", limit.intervals[-1], most_gj) <= limit.max_gj)
