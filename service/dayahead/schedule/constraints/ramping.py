"""Ramps between intervals, on the output above the minimum. Spinning reserve counts against the ramp up."""

from dayahead.schedule.milp.groups import Group, Term
from dayahead.schedule.milp.model import Model
from dayahead.schedule.unit_limits import initial_above_mw


def add(model: Model) -> None:
    for group in model.groups:
        if group.count == 1:  # units are merged only if their ramps never bind
            before = initial_above_mw(group.unit)
            for t in model.intervals:
                _ramp_up(model, group, t, before)
                _ramp_down(model, group, t, before)
                before = group.above(t)


def _ramp_up(model: Model, group: Group, t: int, before: Term) -> None:
    rules, (output,) = group.rules, group.outputs[t]
    if rules.ramp_up_mw < rules.range_mw[t] and rules.ordered(t) is not False:
        start_mw = max(0.0, min(rules.start_mw, rules.ramp_up_mw))
        allowed = rules.ramp_up_mw * group.online[t] + (start_mw - rules.ramp_up_mw) * group.starts[t]
        model.add_constraint(output.above + output.spinning <= before + allowed)


def _ramp_down(model: Model, group: Group, t: int, before: Term) -> None:
    rules = group.rules
    ramp_down_mw = rules.ramp_down_into_mw(t, initial_above_mw(group.unit))
    if ramp_down_mw < (rules.range_mw[t - 1] if t else before) and rules.ordered(t) is not False:
        stop_mw = max(0.0, min(rules.stop_mw, rules.ramp_down_mw))
        allowed = ramp_down_mw * (group.online[t] - group.starts[t]) + stop_mw * group.stops[t]
        model.add_constraint(before <= group.above(t) + allowed)
