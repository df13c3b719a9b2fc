"""Minimum up and down times, as turn-on and turn-off inequalities. A unit in backup has served its down time."""

from dayahead.schedule.milp.groups import Group, Term
from dayahead.schedule.milp.linear import is_number
from dayahead.schedule.milp.model import Model


def add(model: Model) -> None:
    for group in model.groups:
        started = _recent(group, group.starts, True, group.rules.min_up_steps)
        stopped = _recent(group, group.stops, False, max(1, group.rules.min_down_steps))
        for t, online in enumerate(group.online):
            rested = group.count - group.still_held(False, t)
            if started[t]:
                model.add_constraint(sum(started[t], group.still_held(True, t)) <= online)
            if group.rules.min_down_steps:
                if stopped[t] or not is_number(group.backup[t]):
                    model.add_constraint(sum(stopped[t], online + group.backup[t]) <= rested)
            else:
                model.add_constraint(sum(stopped[t], online) <= rested)
                if not is_number(group.backup[t]):
                    model.add_constraint(online + group.backup[t] <= rested)


def _recent(group: Group, changes: list[Term], online: bool, steps: int) -> list[list[Term]]:
    """For each interval, the changes into that state which still hold their units there."""
    recent: list[list[Term]] = [[] for _ in changes]
    for since, change in enumerate(changes):
        if not is_number(change) or change:
            for t in range(since, group.rules.held_until(online, since, steps)):
                recent[t].append(change)
    return recent
