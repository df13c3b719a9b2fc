"""A sizing study, from its file to its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.errors import DayaheadError, InputError
from dayahead.system.time import Horizon
from dayahead_training.studies.sizing.costs import COMPONENTS
from dayahead_training.studies.sizing.dispatch import Dispatch, Operation
from dayahead_training.studies.sizing.exact import least_cost
from dayahead_training.studies.sizing.load import read_load
from dayahead_training.studies.sizing.problem import Problem, capacity_problem, off_grid_problem
from dayahead_training.studies.sizing.resources import Resources
from dayahead_training.studies.sizing.result import Attempt, CurvePoint, Option, Result, WindYears, describe
from dayahead_training.studies.sizing.settings import OffGrid, SizingStudy, read_study
from dayahead_training.studies.sizing.swarm import SWARMS, search_sizes
from dayahead_training.studies.tables import Tables

CURVE_LIMITS = (0.0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1)


@dataclass(frozen=True)
class Case:
    """A study with its files read."""

    study: SizingStudy
    hours: Horizon
    problem: Problem
    resources: Resources
    files: list[Path]


def read_case(path: Path) -> Case:
    study = read_study(path)
    tables = Tables(path, study.timezone)
    hours, load_kw = read_load(study, tables)
    resources, shares = Resources(study.weather, hours, tables), np.zeros((hours.count, 2))
    if study.pv:
        shares[:, 0] = resources.pv_share(study.pv)
    if study.wind:
        shares[:, 1] = resources.wind_share(study.wind)
    if isinstance(study, OffGrid):
        problem = off_grid_problem(study, load_kw, shares)
    else:
        problem = capacity_problem(study, load_kw, shares)
    return Case(study, hours, problem, resources, tables.files + ([study.weather.file] if study.weather else []))


def size(
    case: Case, method: str = "milp", progress: Callable[[str], None] = lambda _: None
) -> tuple[Result, Operation]:
    """The result, and the hours of its chosen design."""
    study, problem, limit = case.study, case.problem, case.study.max_lpsp
    if method != "milp" and not problem.whole:
        raise InputError(f"--method: {method} is for the off-grid model; the capacity model is solved by milp")
    progress(f"sizing over {case.hours.count:,} hours by {method}")
    reliable = _by_layout(case, method)
    if not reliable:
        raise DayaheadError(f"the demand cannot be met: {_obstacle(case, problem)}")
    sizes = min(reliable.values(), key=lambda sizes: float(problem.costs.total(sizes)))
    operation = Dispatch(problem).operate(sizes)
    progress("tracing cost against reliability" + ", and comparing the methods" * problem.whole)
    curve = {each: least_cost(problem, each) for each in sorted({*CURVE_LIMITS, limit})}
    if study.wind_years:
        progress(f"trying the design in {study.wind_years:,} synthetic wind years")
    result = Result(
        name=study.name,
        model=study.model,
        method=method,
        currency=study.finance.currency,
        max_lpsp=limit,
        layout=_layout_name(sizes),
        design=describe(problem, sizes),
        layouts={
            name: Option(describe(problem, reliable[name])) if name in reliable else Option(None, _obstacle(case, each))
            for name, each in _layouts(case).items()
        },
        methods=_attempts(case, method, reliable),
        reliability_curve=[CurvePoint(each, None if s is None else describe(problem, s)) for each, s in curve.items()],
        wind_years=_wind_years(case, sizes) if study.wind_years else None,
        notes=case.resources.tables.notes + _cautions(case, sizes, operation),
    )
    return result, operation


def _by_layout(case: Case, method: str) -> dict[str, Floats]:
    """The sizes that the method finds for each layout that can be reliable enough."""
    study, found = case.study, {}
    for name, layout in _layouts(case).items():
        if isinstance(study, OffGrid) and method != "milp":
            found[name] = search_sizes(layout, study.max_lpsp, method, study.search, study.seed)
        else:
            found[name] = least_cost(layout, study.max_lpsp)
    return {name: sizes for name, sizes in found.items() if sizes is not None}


def _layouts(case: Case) -> dict[str, Problem]:
    """With both sources on offer: both, PV alone and wind alone. A layout need not use all that it offers."""
    problem = case.problem
    alone = [problem.without(1), problem.without(0)] if problem.most[:2].all() else []
    return {_layout_name(each.most): each for each in (problem, *alone)}


def _layout_name(sizes: Floats) -> str:
    return "+".join(name for name, size in zip(COMPONENTS, sizes, strict=True) if size > 0)


def _attempts(case: Case, method: str, found: dict[str, Floats]) -> dict[str, Attempt]:
    """The MILP beside the chosen swarm, or beside all of them."""
    swarms = SWARMS if method == "milp" and case.problem.whole else [method]
    designs = {each: found if each == method else _by_layout(case, each) for each in dict.fromkeys(["milp", *swarms])}
    costs = {name: float(min(map(case.problem.costs.total, each.values()))) for name, each in designs.items()}
    return {name: Attempt(cost, round(cost / (costs["milp"] or 1) - 1, 9) + 0.0) for name, cost in costs.items()}


def _limit(case: Case, component: int) -> str:
    key = "max_count" if case.problem.whole else "max_kwh" if component == 2 else "max_kw"
    return f"{COMPONENTS[component]}.{key} = {case.problem.most[component]:.10g}"


def _cautions(case: Case, sizes: Floats, operation: Operation) -> list[str]:
    problem = case.problem
    reached = np.flatnonzero(np.isclose(sizes, problem.most) & (sizes > 0))
    notes = [f"the design is at {_limit(case, int(each))}; a higher limit may make it cheaper" for each in reached]
    spent_kwh = (problem.initial_charge or 0) * problem.ratings[2] * sizes[2] - operation.stored_kwh[-1]
    if (share := spent_kwh / problem.demand_kw.sum()) > 0.005:
        notes.append(f"{share:.1%} of the load lives off battery.initial_charge, which a second year would not have")
    return notes


def _obstacle(case: Case, layout: Problem) -> str:
    """The limits that bind are those whose raising would lower the LPSP of the largest design."""
    dispatch = Dispatch(layout)
    constant, slopes = dispatch.plane(layout.most)
    offered = np.array([part is not None for part in (case.study.pv, case.study.wind, case.study.battery)])
    helps = (slopes * np.maximum(layout.most, 1) < -1e-9) & offered & (layout.most == case.problem.most)
    if not layout.shares[:, layout.most[:2] > 0].any() and layout.most[:2].any():
        cause = "the weather or profile gives no output in any hour"
    elif helps.any():
        binding = [_limit(case, int(each)) for each in np.flatnonzero(helps)]
        cause = f"the binding limit{'s are' if len(binding) > 1 else ' is'} {' and '.join(binding)}"
    elif case.study.battery is None:
        cause = "some hours have no output, and there is no [battery]"
    elif layout.initial_charge is not None:
        cause = "the first hours have no output, and battery.initial_charge leaves nothing to draw on"
    else:
        cause = "some days have no output, and the battery must close its cycle each day"
    lpsp = constant + slopes @ layout.most
    return f"the largest design leaves an LPSP of {lpsp:.4g}, above max_lpsp = {case.study.max_lpsp:g}; {cause}"


def _wind_years(case: Case, sizes: Floats) -> WindYears:
    """The load and the sun stay as they were."""
    from dayahead_training.scenarios import fit_generator

    study, problem, resources = case.study, case.problem, case.resources
    assert study.wind
    with resources.tables.blaming("wind_years"):
        generator = fit_generator(pd.Series(resources.wind_speed_ms, case.hours.times, name="the wind"), drift=True)
    found = []
    for numbers in generator.batches(study.wind_years):
        for speed_ms in generator.draw(numbers, study.seed):
            shares = np.column_stack([problem.shares[:, 0], resources.wind_share(study.wind, speed_ms.astype(float))])
            found.append(Dispatch(replace(problem, shares=shares)).lpsp(sizes[None])[0])
    median, high = np.quantile(found, [0.5, 0.95]).tolist()
    within = float(problem.within(np.array(found), study.max_lpsp).mean())
    return WindYears(within, median, high, np.round(found, 9).tolist())
