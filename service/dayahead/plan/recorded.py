"""Between a published plan and the schedule that it records."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from dayahead.arrays import Floats
from dayahead.plan.accounts import co2_t, day_cost
from dayahead.plan.boundary import starting_state
from dayahead.plan.document import Plan
from dayahead.plan.outlook import Outlook
from dayahead.plan.problem import build_problem
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule
from dayahead.system.assets import State
from dayahead.system.site import Site

_BY_INTERVAL = (
    *("times", "load_mw", "unserved_mw", "required", "held", "units", "renewables", "storage", "interrupted_mw"),
    *("forecasts", "backup_list", "prices_per_mwh", "network", "risk"),
)
_NOT_BY_INTERVAL = ("binding", "ac")


def as_planned(site: Site, plan: Plan) -> tuple[Problem, Schedule]:
    """The site's assets over the plan's day with what the plan has them do, for counting cost, fuel and time online."""
    horizon = site.day(plan.day).horizon(site.settings.step)
    nothing = np.zeros(horizon.count)
    start = starting_state(site, horizon.start, horizon.start, planned=plan.provenance.start)
    problem = build_problem(site, Outlook(horizon, defaultdict(lambda: nothing)), start)
    return problem, recorded_schedule(plan, problem)


def recorded_schedule(plan: Plan, problem: Problem) -> Schedule:
    """The plan's day in the order of the problem's assets. One that the plan does not have is idle."""
    count = len(plan.times)

    def table(assets: tuple[Any, ...], parts: Mapping[str, Any], field: str = "") -> Floats:
        rows = [parts.get(asset.name) for asset in assets]
        return np.reshape([[0] * count if row is None else getattr(row, field, row) for row in rows], (-1, count))

    states = table(problem.units, plan.units, "state").astype(str)
    return Schedule(
        online=states == State.ONLINE,
        backup=states == State.BACKUP,
        power_mw=table(problem.units, plan.units, "power_mw"),
        spinning_mw=table(problem.units, plan.units, "spinning_mw"),
        backup_mw=table(problem.units, plan.units, "backup_mw"),
        renewable_mw=table(problem.renewables, plan.renewables, "power_mw"),
        storage_mw=table(problem.storage, plan.storage, "power_mw"),
        storage_mwh=table(problem.storage, plan.storage, "energy_mwh"),
        storage_spinning_mw=table(problem.storage, plan.storage, "spinning_mw"),
        interrupted_mw=table(problem.interruptible, plan.interrupted_mw),
        cost=plan.cost.total,
    )


def spliced(site: Site, running: Plan, rest: Plan) -> Plan:
    """A whole day: the past as the running plan has it, and then `rest`, a plan for the intervals that are left."""
    first = len(running.times) - len(rest.times)
    past = *as_planned(site, running), first
    past_cost, past_co2_t = day_cost(*past, rest.cost.currency), co2_t(*past)
    old, new = running.model_dump(), rest.model_dump()
    whole = new | {field: _joined(old[field], new[field], first, field) for field in _BY_INTERVAL}
    whole["cost"] |= {part: round(new["cost"][part] + cost, 2) for part, cost in past_cost if part != "currency"}
    whole["co2_t"] = round(rest.co2_t + past_co2_t, 2)
    green_mw = sum(sum(plant["power_mw"]) for plant in whole["renewables"].values() if plant["kind"] != "other")
    whole["renewable_share"] = round(green_mw / max(sum(whole["load_mw"]), 1e-9), 5)
    whole["shortfalls"] = [each for each in old["shortfalls"] if each["time"] < rest.times[0]] + new["shortfalls"]
    whole["status"] = "shortfall" if whole["shortfalls"] else rest.status
    return Plan.model_validate(whole)


def _joined(old: Any, new: Any, first: int, field: str, parent: str = "") -> Any:
    if isinstance(new, dict):
        return {key: _joined((old or {}).get(key), value, first, key, field) for key, value in new.items()}
    if not isinstance(new, list) or field in _NOT_BY_INTERVAL:
        return new
    absent = State.OFF if field == "state" else None if parent == "members" else 0.0
    return (old[:first] if old else [absent] * first) + new
