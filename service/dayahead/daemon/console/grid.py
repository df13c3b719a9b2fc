"""The Grid page: the network in one interval, with its loadings, prices and worst contingencies."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response
from markupsafe import Markup

from dayahead.amounts import amount
from dayahead.chain.contingencies import worst_contingencies
from dayahead.chain.published import with_recorded_events
from dayahead.charts.schematic import Edge, Node, schematic
from dayahead.daemon.console.screen import Shown
from dayahead.daemon.console.visit import PageRoute
from dayahead.errors import InputError
from dayahead.plan.document import BranchPlan, NetworkPlan, Plan

router = APIRouter(route_class=PageRoute)
MOST_LINES = 3000
"""The schematic and the contingencies take dense matrices."""
LOADED_PCT, FULL_PCT = 70, 99.5


@router.get("/grid")
def grid(screen: Shown, at: Annotated[int | None, Query(ge=0)] = None) -> Response:
    plan = screen.plan
    if plan is None or plan.network is None or not 0 < len(plan.network.lines) <= MOST_LINES:
        return screen.page("grid.html", drawing=None)
    if (at := int(np.argmax(plan.load_mw)) if at is None else at) >= len(plan.times):
        raise InputError(f"the day has only {len(plan.times)} intervals")
    lines = plan.network.branches | plan.network.links
    loaded = sorted(((name, _loading_pct(line, at), line) for name, line in lines.items()), key=lambda each: -each[1])
    contingencies = worst_contingencies(with_recorded_events(screen.service.tables(plan), plan), plan, at)
    drawing, prices = _drawing(plan, plan.network, at), [each[at] for each in plan.prices_per_mwh.values()]
    return screen.page(
        "grid.html", drawing=drawing, at=at, prices=prices, loaded=loaded[:8], contingencies=contingencies
    )


def _loading_pct(line: BranchPlan, at: int) -> float:
    return 100 * abs(line.flow_mw[at]) / limit_mw if (limit_mw := line.limits_mw[at]) else 0.0


def _drawing(plan: Plan, network: NetworkPlan, at: int) -> Markup:
    """Of parallel circuits, the most loaded has the label."""
    edges, lines = [], network.branches | network.links
    rising = sorted(lines, key=lambda name: _loading_pct(lines[name], at))
    labelled = set({frozenset((lines[name].from_bus, lines[name].to_bus)): name for name in rising}.values())
    for name, line in lines.items():
        pct, mw, limit_mw = _loading_pct(line, at), line.flow_mw[at], line.limits_mw[at]
        ends = (line.from_bus, line.to_bus) if mw >= 0 else (line.to_bus, line.from_bus)
        if limit_mw:
            tip = f"{name}: {amount(abs(mw))} of {amount(limit_mw)} MW, from {ends[0]} to {ends[1]}"
            style = "full" if pct >= FULL_PCT else "loaded" if pct >= LOADED_PCT else "light"
            is_labelled = name in labelled and (pct >= LOADED_PCT or len(labelled) <= 20)
            edges.append(Edge((line.from_bus, line.to_bus), tip, style, f"{pct:.0f}%" * is_labelled))
        else:
            edges.append(Edge((line.from_bus, line.to_bus), f"{name}: out", "out", "out"))
    buses = list(dict.fromkeys(bus for edge in edges for bus in edge.ends))
    prices = {bus: plan.prices_per_mwh[bus][at] for bus in buses if bus in plan.prices_per_mwh}
    median, nodes = float(np.median(list(prices.values()) or [0])), []
    for bus in buses:
        price = prices.get(bus, median)
        colour = "slate" if abs(price - median) <= 0.05 * abs(median) + 0.01 else "purple" if price > median else "teal"
        tip = f"{bus}: {amount(price, 2)} {plan.cost.currency}/MWh" if bus in prices else bus
        is_priced = bus in prices and (len(buses) <= 20 or colour != "slate")
        nodes.append(Node(bus, f"{bus} · {amount(price)}" if is_priced else bus, tip, colour))
    return schematic("The network", nodes, edges)
