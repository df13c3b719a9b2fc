"""The most starts a day. `L` is what a day has left, and `A >= L` also allows the starts that orders force.

    sum(v[i] for i in the day) <= A
    sum(v[i] for i in the day up to t) + (1 + A - L) * b[t] <= A

By the second row, a unit holds non-spinning reserve only while it has a start left.
"""

from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for group in model.groups:
        for day, left, allowed in group.limits.start_budgets:
            model.add_constraint(sum(group.starts[day.start : day.stop]) <= allowed, "starts", day[-1], group)
            for t in day:
                if not is_number(group.backup[t]):
                    used = sum(group.starts[day.start : t + 1], (1 + allowed - left) * group.backup[t])
                    model.add_constraint(used <= allowed, "start_left", t, group)
