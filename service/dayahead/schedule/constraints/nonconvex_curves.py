"""Curves that are not convex, in the incremental form: a binary `z` at each bend where the slope falls.

    width[l] * z[t] <= p[l, t]  for each segment since the bend before
    p[l, t] <= width[l] * z[t]  for each segment after the bend

Between two such bends the segments fill in order by themselves.
"""

from itertools import pairwise

from dayahead.schedule.milp.groups import Group
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for group in model.groups:
        if not group.unit.convex:
            for t in model.intervals:
                _fill_in_order(model, group, t)


def _fill_in_order(model: Model, group: Group, t: int) -> None:
    (output,), first = group.outputs[t], 0
    for bend, (below, above) in enumerate(pairwise(group.segments), 1):
        if above.cost_per_mwh >= below.cost_per_mwh and above.fuel_gj_per_mwh >= below.fuel_gj_per_mwh:
            continue
        if above.low_mw >= group.limits.range_mw[t] or group.limits.ordered(t) is False:
            return
        group.past_bend[t, above.low_mw] = past = model.variable("past_bend", t, 0, 1, integer=True, owner=group.unit)
        for place in range(first, len(group.segments)):
            mw, segment = output.segments[place], group.segments[place]
            full_mw = (segment.high_mw - segment.low_mw) * past
            model.add_constraint(full_mw <= mw if place < bend else mw <= full_mw, f"bend_{bend}_{place}", t, group)
        first = bend
