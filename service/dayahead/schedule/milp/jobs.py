"""What the worker process does. Only it imports Pyomo and HiGHS."""

from collections.abc import Callable

from dayahead.schedule.constraints import formulate
from dayahead.schedule.milp.extract import Extractor
from dayahead.schedule.milp.matrix import compile_model
from dayahead.schedule.milp.prices import row_prices
from dayahead.schedule.milp.strategy import optimise
from dayahead.schedule.problem import Problem
from dayahead.schedule.result import Schedule

Send = Callable[[object], None]


def solve(send: Send, problem: Problem, gap: float, threads: int) -> None:
    """Send each better schedule, and each better bound."""
    model = formulate(problem)
    extract = Extractor(model)
    optimise(model, compile_model(model), gap, threads, lambda x: send(extract(x)), send)


def price(send: Send, problem: Problem, schedule: Schedule) -> None:
    send(row_prices(problem, schedule))
