"""Combined cycles in the stacked form: a stage `s` is online only with its base `g`, and starts only once that is warm.

    u[s, t] <= u[g, t]
    v[s, t] <= u[g, t - k]  for k = 1 .. K

`K` is the stage's `adds_after_h` in intervals. An order to be online overrides the second rule.
"""

from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    by_name = {group.name: group for group in model.groups}
    for stage in (group for group in model.groups if group.unit.adds_to):
        base, after_h = by_name[stage.unit.adds_to], stage.unit.adds_after_h
        wait, initial = model.problem.horizon.steps(after_h), base.unit.initial
        for t in model.intervals:
            model.add_constraint(stage.online[t] <= base.online[t], "with_base", t, stage)
            if stage.limits.ordered(t) is not None:
                continue
            if t < wait and (not initial.online or initial.for_h + t * model.step_h < after_h - 1e-9):
                model.add_constraint(stage.starts[t] <= 0, "cold_base", t, stage)
            else:
                for back in range(1, min(wait, t) + 1):
                    model.add_constraint(stage.starts[t] <= base.online[t - back], f"warm_base_{back}", t, stage)
