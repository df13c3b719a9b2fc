"""The chain's second step: a verified schedule, by the priority list if the solver gives none."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Literal

from dayahead.chain.forecasting import Expected, expect
from dayahead.chain.inputs.context import PlanContext
from dayahead.chain.inputs.outlook import Outlook
from dayahead.chain.inputs.problem import build_problem
from dayahead.errors import DayaheadError
from dayahead.plan.accounts import co2_t, day_cost, missed_mwh
from dayahead.plan.document import Plan, Savings
from dayahead.requirements import Requirement
from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.problem import Problem, Restriction
from dayahead.schedule.ranks import miss_profile
from dayahead.schedule.result import Schedule, Solution
from dayahead.schedule.solver import solve, verified
from dayahead.schedule.verify import verify
from dayahead.system.assets import State
from dayahead.system.settings import SolverSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solved:
    solution: Solution
    method: Literal["milp", "priority-list"]
    notes: tuple[str, ...] = ()


def problem_of(context: PlanContext, outlook: Outlook) -> Problem:
    site = replace(context.site, overrides=(*context.ordered_starts, *context.site.overrides))
    return build_problem(site, outlook, context.state, context.continues)


def optimise(problem: Problem, settings: SolverSettings) -> Solution:
    solution = solve(problem, gap=settings.gap, time_limit_s=settings.time_limit_s, threads=settings.threads)
    return _checked(problem, solution)


def schedule(context: PlanContext, problem: Problem, skip_solver: str | None = None) -> Solved:
    if skip_solver is None:
        try:
            best = optimise(problem, context.site.settings.solver)
            return Solved(
                _minimal_change_schedule(context, context.running, problem, best) if context.running else best, "milp"
            )
        except DayaheadError as error:
            skip_solver = str(error)
        except Exception as error:
            log.exception("the solver failed")
            skip_solver = f"the solver failed with {type(error).__name__}"
    note = f"Scheduled by priority list, which costs more than the solver's schedule: {skip_solver.rstrip('.')}."
    return Solved(_checked(problem, priority_list(problem)), "priority-list", (note,))


def schedule_keeping_starts(
    context: PlanContext, outlook: Outlook, skip_solver: str | None
) -> tuple[PlanContext, Problem, Solved]:
    """Starts whose notice has begun stand, unless the fuel or the balance comes out better without them."""
    problem = problem_of(context, outlook)
    solved = schedule(context, problem, skip_solver)
    if (
        not context.ordered_starts
        or not {Requirement.FUEL, Requirement.UNSERVED, Requirement.SURPLUS, Requirement.OVERLOAD}
        & solved.solution.schedule.missed.keys()
    ):
        return context, problem, solved
    free = replace(context, ordered_starts=())
    free_problem = problem_of(free, outlook)
    freed = schedule(free, free_problem, skip_solver)
    if not misses_less(problem, freed.solution.schedule, solved.solution.schedule):
        return context, problem, solved
    online = dict(zip((unit.name for unit in problem.units), freed.solution.schedule.online, strict=True))
    called_off = (
        f"The start of {start.unit} at {start.start.astimezone(context.day.zone):%H:%M}, whose notice has begun, is "
        "called off, as it would cause a shortfall."
        for start in context.ordered_starts
        if not online[start.unit][list(start.intervals(problem.horizon))].all()
    )
    return replace(free, warnings=(*context.warnings, *called_off)), free_problem, freed


def misses_less(problem: Problem, schedule: Schedule, other: Schedule) -> bool:
    """Whether a schedule is the better in the first rank of requirements in which the two differ."""
    for ours, theirs in zip(miss_profile(problem, schedule), miss_profile(problem, other), strict=True):
        if not math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-3):
            return ours < theirs
    return False


def _minimal_change_schedule(context: PlanContext, running: Plan, problem: Problem, best: Solution) -> Solution:
    """The schedule that keeps the most of the running plan, misses no more than the best, and costs little more."""
    settings = context.site.settings
    planned_online = {name: unit.state[context.first - 1] == State.ONLINE for name, unit in running.units.items()}
    units = [unit for unit in problem.units if planned_online.get(unit.name) == unit.initial.online]
    for kept in ({State.ONLINE, State.BACKUP, State.OFF}, {State.ONLINE, State.BACKUP}, {State.ONLINE}):
        restrictions = dict(problem.restrictions)
        for unit in units:
            given = restrictions.get(unit.name, Restriction())
            planned = {
                t: state for t, state in enumerate(running.units[unit.name].state[context.first :]) if state in kept
            }
            restrictions[unit.name] = replace(given, forced=planned | dict(given.forced))
        try:
            calm = optimise(replace(problem, restrictions=restrictions), settings.solver)
        except DayaheadError:
            continue
        misses = misses_less(problem, best.schedule, calm.schedule)
        cheap = calm.schedule.cost - best.schedule.cost <= abs(best.schedule.cost) * settings.intraday.change_tolerance
        if cheap and not misses and not verify(problem, calm.schedule):
            return Solution(calm.schedule, best.bound, best.seconds + calm.seconds, best.timed_out)
    return best


def _checked(problem: Problem, solution: Solution) -> Solution:
    return replace(solution, schedule=verified(problem, solution.schedule))


def savings(context: PlanContext, expected: Expected, problem: Problem, solution: Solution) -> Savings | None:
    """Against the same day with no wind or solar, and so with reserve for the load's error alone.

    None if there is nothing to compare, or the comparison fails: a plan does not wait for it.
    """
    site, count = context.site, context.count
    others = tuple(plant for plant in site.plants if plant.target.kind == "other")
    if len(others) == len(site.plants):
        return None
    try:
        targets = [target for target in expected.inputs.targets if target.kind in ("load", "other")]
        outlook = replace(expected.outlook, risk_mw=expect(context, expected.inputs, targets).outlook.risk_mw)
        without = build_problem(replace(site, plants=others), outlook, context.start)
        days = (without, optimise(without, site.settings.solver).schedule, count), (problem, solution.schedule, count)
    except Exception:
        log.exception("the day without wind and solar could not be scheduled")
        return None
    dear, cheap = (day_cost(*day, site.settings.costs.currency) for day in days)
    return Savings(
        fuel_cost=round(dear.running - cheap.running, 2),
        total_cost=round(dear.total - cheap.total, 2),
        co2_t=round(co2_t(*days[0]) - co2_t(*days[1]), 4),
        unserved_mwh=round(missed_mwh(*days[0], Requirement.UNSERVED) - missed_mwh(*days[1], Requirement.UNSERVED), 4),
    )
