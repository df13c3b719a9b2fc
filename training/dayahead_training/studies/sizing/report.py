"""A sizing result, for the terminal and as a page."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from dayahead.charts import Axis, Pages, Series, chart, number, ranking
from dayahead_training.studies.histogram import histogram
from dayahead_training.studies.sizing.dispatch import Operation
from dayahead_training.studies.sizing.result import Design, Result
from dayahead_training.studies.sizing.run import Case

WEEK_H = 168
_SIZES = {
    "pv_kw": ("PV", "kW", "panels"),
    "wind_kw": ("Wind", "kW", "turbines"),
    "battery_kwh": ("Battery", "kWh", "batteries"),
}
_COSTS = {"pv": "PV", "wind": "Wind", "battery": "Battery", "converters": "Converters"}


def summary(result: Result) -> str:
    lines = [f"{result.name}: the {result.model} model, by {result.method}", ""]
    lines += [f"{name:17}{value:>14} {detail}" for name, value, detail in _figures(result)]
    lines += ["", f"Layouts, {result.currency} a year"]
    for name, option in result.layouts.items():
        lines.append(f"{name:17}{number(option.design.annual_cost, 2) if option.design else option.obstacle:>14}")
    if len(result.methods) > 1:
        lines += ["", f"Methods, {result.currency} a year"]
        for name, attempt in result.methods.items():
            verdict = "the optimum" if name == "milp" else f"{attempt.gap:.2%} above it"
            lines.append(f"{name:17}{number(attempt.annual_cost, 2):>14} {verdict}")
    return "\n".join(lines + [f"note: {note}" for note in result.notes])


def render_html(case: Case, result: Result, operation: Operation) -> str:
    costs = {_COSTS[name]: cost for name, cost in result.design.cost_by_component.items()}
    money = f"{result.currency} a year"
    curve = [Series("Optimum", [each.design.annual_cost if each.design else None for each in result.reliability_curve])]
    limits = Axis.of_names((f"{100 * each.max_lpsp:g}%" for each in result.reliability_curve), "LPSP limit")
    charts = {
        "Cost against reliability": chart("Cost against reliability", limits, money, bars=curve),
        "Annual cost by component": ranking("Annual cost by component", costs, money),
        **_hardest_week(case, operation),
        "Energy by month": _months(case, operation),
    }
    if years := result.wind_years:
        charts["LPSP in synthetic wind years"] = histogram(100 * np.array(years.lpsp), "LPSP, %")
    return Pages("dayahead_training.studies").render(
        "sizing.html", result=result, figures=_figures(result), charts=charts, hours=case.hours
    )


def _figures(result: Result) -> list[tuple[str, str, str]]:
    design = result.design
    figures = [
        ("Annual cost", number(design.annual_cost, 2 * (design.annual_cost < 1e6)), result.currency),
        ("Cost of energy", number(design.cost_per_kwh, 3), f"{result.currency} a kWh served"),
        ("LPSP", f"{design.lpsp:.3%}", f"of the load unserved; the limit is {100 * result.max_lpsp:g}%"),
        (
            "Curtailed",
            f"{design.curtailed_share:.1%}",
            f"of the output, {number(design.curtailed_kwh_per_year)} kWh a year",
        ),
        *_sizes(design),
    ]
    if years := result.wind_years:
        detail = f"of {len(years.lpsp):,} keep the limit; 1 in 20 has an LPSP above {years.p95_lpsp:.2%}"
        figures.append(("Synthetic years", f"{years.share_within_limit:.0%}", detail))
    return figures


def _sizes(design: Design) -> list[tuple[str, str, str]]:
    sizes, rows = design.sizes, []
    for key, (name, unit, things) in _SIZES.items():
        count = f"; {things}: {sizes[things]:,}" if things in sizes else ""
        rows.append((name, number(sizes[key], 2 * (sizes[key] < 1000)), unit + count))
    return rows + ([("Converters", number(sizes["converters"]), "inverters included")] if "converters" in sizes else [])


def _hardest_week(case: Case, operation: Operation) -> dict[str, Markup]:
    """The week with the most unserved energy, or without any, the one in which the battery is lowest."""
    strain = (
        operation.unserved_kw
        if operation.unserved_kw.max() > 1e-4 * case.problem.demand_kw.mean()
        else -operation.stored_kwh
    )
    length = min(WEEK_H, len(strain))
    first = int(np.convolve(strain, np.ones(length), "valid").argmax())
    week = slice(first, first + length)
    axis = Axis.of_times(case.hours.times[week], case.study.zone.key)
    pv, wind = operation.generated_kw[week].T
    load = case.problem.demand_kw[week] * case.problem.inverter_efficiency
    lines = [Series("Load", load, "ink"), Series("Unserved", operation.unserved_kw[week], "red")]
    areas = [Series("Wind", wind, "teal"), Series("PV", pv, "yellow")]
    stored = [Series("Stored", operation.stored_kwh[week], "purple")]
    return {
        "The hardest week: power": chart("Output and load", axis, "kW", areas=areas, lines=lines),
        "The hardest week: battery": chart("Stored energy", axis, "kWh", lines=stored, from_zero=True),
    }


def _months(case: Case, operation: Operation) -> Markup:
    columns = {
        ("Load", "grey"): case.problem.demand_kw * case.problem.inverter_efficiency,
        ("PV", "yellow"): operation.generated_kw[:, 0],
        ("Wind", "teal"): operation.generated_kw[:, 1],
        ("Curtailed", "orange"): operation.curtailed_kw,
        ("Unserved", "red"): operation.unserved_kw,
    }
    months = case.hours.times.tz_convert(case.study.zone).tz_localize(None).to_period("M")
    sums = pd.DataFrame(columns).groupby(months).sum()
    bars = [Series(name, sums[name, colour], colour) for name, colour in columns]
    return chart("Energy by month", Axis.of_names(pd.PeriodIndex(sums.index).strftime("%b %y")), "kWh", bars=bars)
