"""What a sizing study finds. `asdict` of a `Result` is the JSON, with its chosen design at the top level."""

import json
from dataclasses import asdict, dataclass

from dayahead.arrays import Floats
from dayahead_training.studies.sizing.costs import COMPONENTS
from dayahead_training.studies.sizing.dispatch import Dispatch
from dayahead_training.studies.sizing.problem import Problem

FORMAT = 1
HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Design:
    annual_cost: float
    lpsp: float
    sizes: dict[str, float]
    cost_by_component: dict[str, float]
    cost_per_kwh: float | None
    """Of the energy served; None if there is none."""
    unserved_kwh_per_year: float
    curtailed_kwh_per_year: float
    curtailed_share: float


@dataclass(frozen=True)
class Option:
    """A design, or the reason that there is none."""

    design: Design | None
    obstacle: str | None = None


@dataclass(frozen=True)
class CurvePoint:
    max_lpsp: float
    design: Design | None


@dataclass(frozen=True)
class Attempt:
    annual_cost: float
    gap: float
    """The cost above the optimum, as a share of it."""


@dataclass(frozen=True)
class WindYears:
    share_within_limit: float
    median_lpsp: float
    p95_lpsp: float
    lpsp: list[float]


@dataclass(frozen=True)
class Result:
    name: str
    model: str
    method: str
    currency: str
    max_lpsp: float
    layout: str
    design: Design
    layouts: dict[str, Option]
    methods: dict[str, Attempt]
    reliability_curve: list[CurvePoint]
    wind_years: WindYears | None
    notes: list[str]

    def to_json(self) -> str:
        fields = asdict(self)
        return json.dumps({"format": FORMAT, **fields.pop("design"), **fields}, indent=2, allow_nan=False)


def describe(problem: Problem, sizes: Floats) -> Design:
    operation, costs = Dispatch(problem).operate(sizes), problem.costs
    named = dict(zip(("pv_kw", "wind_kw", "battery_kwh"), (sizes * problem.ratings).round(6).tolist(), strict=True))
    by_component = dict(zip(COMPONENTS, costs.of_components(sizes).tolist(), strict=True))
    if problem.whole:
        converters = int(costs.converters(sizes))
        counts = dict(zip(("panels", "turbines", "batteries"), map(int, sizes), strict=True))
        named = counts | {"converters": converters} | named
        by_component["converters"] = converters * costs.per_converter
    load_kw, unserved_kw = problem.demand_kw.mean() * problem.inverter_efficiency, operation.unserved_kw.mean()
    lpsp, total = round(float(unserved_kw / load_kw), 9), float(costs.total(sizes))
    return Design(
        annual_cost=total,
        lpsp=lpsp,
        sizes=named,
        cost_by_component=by_component,
        cost_per_kwh=float(total / (HOURS_A_YEAR * (load_kw - unserved_kw))) if lpsp < 1 else None,
        unserved_kwh_per_year=float(HOURS_A_YEAR * load_kw * lpsp),
        curtailed_kwh_per_year=float(HOURS_A_YEAR * operation.curtailed_kw.mean()),
        curtailed_share=float(operation.curtailed_kw.sum() / (operation.generated_kw.sum() or 1)),
    )
