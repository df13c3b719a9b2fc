"""The order in which requirements are given up. No gain in a later rank makes up for any loss in an earlier one."""

import math
from dataclasses import asdict
from itertools import groupby

import numpy as np

from dayahead.arrays import Floats
from dayahead.requirements import BALANCE, Requirement, ranked
from dayahead.schedule.costs import typical_price_per_mwh
from dayahead.schedule.problem import Penalties, Problem
from dayahead.schedule.result import Schedule

Rank = dict[str, Floats]
"""For each of some keys of `Schedule.missed`, the weight of a miss in each interval."""


def miss_profile(problem: Problem, schedule: Schedule) -> tuple[float, ...]:
    """What a schedule misses in each rank, the most serious first. The lower of two profiles is the better.

    Entries are in GJ for fuel and in MWh for power. They carry the solver's rounding, so compare with a tolerance.
    """
    missed = schedule.missed
    return tuple(
        float(sum(weights @ missed[name] for name, weights in rank.items() if name in missed))
        for rank in ranks_of(problem)
    )


def misses_less(problem: Problem, schedule: Schedule, other: Schedule) -> bool:
    """Whether a schedule is the better in the first rank of requirements in which the two differ."""
    for ours, theirs in zip(miss_profile(problem, schedule), miss_profile(problem, other), strict=True):
        if not math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-3):
            return ours < theirs
    return False


def ranks_of(problem: Problem) -> list[Rank]:
    """Fuel limits, then the priced requirements, then the stores' final targets.

    A store can move an imbalance from one hour to another, and would keep its energy as reserve while load is shed.
    So with storage or hydro one more rank, ahead of reserve, puts off any imbalance for as long as possible.
    """
    count, step_h = problem.horizon.count, problem.horizon.step_h
    priced = priced_order(problem)
    ranks = [dict.fromkeys(names, np.full(count, step_h)) for names in priced]
    if problem.storage or problem.hydro:
        place = 1 + max(place for place, names in enumerate(priced) if set(names) & set(BALANCE))
        place += priced[place : place + 1] == [tuple(ranked("overload"))]
        ranks.insert(place, dict.fromkeys(BALANCE, step_h * np.arange(count, 0, -1) / count))
    return [dict.fromkeys(ranked("first"), np.ones(count)), *ranks, dict.fromkeys(ranked("last"), np.ones(count))]


def priced_order(problem: Problem) -> list[tuple[str, ...]]:
    """The requirements that have a price, the dearest first. Equal prices share a rank, but balance wins a tie.

    A price for imbalance below the cost of generating was not meant for this currency, and leaves balance first.
    """
    prices, generating = penalty_prices(problem), typical_price_per_mwh(problem)

    def place(name: str) -> tuple[float, bool]:
        misplaced = name in BALANCE and prices[name] < generating
        return -math.inf if misplaced else -prices[name], name not in BALANCE

    return [tuple(names) for _, names in groupby(sorted(prices, key=place), place)]


def penalty_prices(problem: Problem) -> dict[str, float]:
    """By requirement, the price of missing by 1 for an hour. Where no miss is allowed, these are the defaults."""
    prices = asdict(problem.penalties or Penalties())
    return {each.value: prices[each.rank] for each in Requirement if each.rank in prices}
