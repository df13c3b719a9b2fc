"""Ramps between intervals, on the output above the minimum. Spinning reserve counts against the ramp up."""

from dayahead.schedule.groups import Group, Term
from dayahead.schedule.model import Model
from dayahead.schedule.rules import initial_above_mw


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
    if rules.rise_mw < rules.room_mw[t] and rules.ordered(t) is not False:
        start_mw = max(0.0, min(rules.start_mw, rules.rise_mw))
        allowed = rules.rise_mw * group.online[t] + (start_mw - rules.rise_mw) * group.starts[t]
        model.require(output.above + output.spinning <= before + allowed)


def _ramp_down(model: Model, group: Group, t: int, before: Term) -> None:
    rules = group.rules
    fall_mw = rules.fall_into_mw(t, initial_above_mw(group.unit))
    if fall_mw < (rules.room_mw[t - 1] if t else before) and rules.ordered(t) is not False:
        stop_mw = max(0.0, min(rules.stop_mw, rules.fall_mw))
        allowed = fall_mw * (group.online[t] - group.starts[t]) + stop_mw * group.stops[t]
        model.require(before <= group.above(t) + allowed)
