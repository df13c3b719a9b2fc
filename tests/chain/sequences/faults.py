"""Faults that release 0.1 had, each put back into the chain by a patch. The state machine must catch them all."""

from dataclasses import replace
from unittest.mock import patch

from dayahead.chain import scheduling
from dayahead.chain.inputs import timeline
from dayahead.chain.inputs.boundary import table_state


def _in_problem(spoil):
    problem_of = scheduling.problem_of
    return patch.object(scheduling, "problem_of", lambda *given: spoil(problem_of(*given)))


def export_planned_as_0():
    def clipped(plant):
        return replace(plant, available_mw=plant.available_mw.clip(0), must_take_mw=plant.must_take_mw.clip(0))

    return _in_problem(lambda problem: replace(problem, renewables=tuple(map(clipped, problem.renewables))))


def start_state_ignoring_an_outage():
    known_by = timeline.Timeline._known_by
    return patch.object(timeline.Timeline, "_known_by", lambda *given: replace(known_by(*given), outages=[]))


def load_shed_to_keep_reserve():
    def spoil(problem):
        price = 10 * problem.penalties.unserved
        return replace(problem, penalties=replace(problem.penalties, spinning=price, total=price))

    return _in_problem(spoil)


def backup_without_fuel():
    return _in_problem(lambda problem: replace(problem, reserve=replace(problem.reserve, fuel_duration_h=1e-9)))


def notice_ignored_from_backup():
    def spoil(problem):
        limits = problem.restrictions.items()
        at_once = {name: replace(each, notice=replace(each.notice, from_backup=0)) for name, each in limits}
        return replace(problem, restrictions=at_once)

    return _in_problem(spoil)


def missed_day_erasing_a_minimum_time():
    return patch.object(timeline, "_after_gap", lambda unit, *ended: table_state(unit))


FAULTS = {
    export_planned_as_0: "is planned at 0 MW, but its forecast",
    start_state_ignoring_an_outage: "an outage, order or report leaves it",
    load_shed_to_keep_reserve: "load is shed for reserve",
    backup_without_fuel: "the reserve under the fuel limit",
    notice_ignored_from_backup: "min from backup",
    missed_day_erasing_a_minimum_time: "a minimum time from the plan",
}
"""With the words by which a failure shows that it is due to that fault."""

LIKELY_SEEDS = dict(zip(FAULTS, (0, 3, 1, 22, 547, 28), strict=True))
"""Tried first, since a fault may show in only one sequence of several hundred. A change to the sites moves them."""
