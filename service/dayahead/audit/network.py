"""The rules of the network. The flows are worked out again from the plan's outputs and the tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dayahead.amounts import amount
from dayahead.arrays import Floats
from dayahead.audit.finding import Finding, tolerance
from dayahead.audit.news import capped_mw
from dayahead.audit.stretch import Stretch
from dayahead.audit.system import LEAST_STATED
from dayahead.plan.document import NetworkPlan
from dayahead.system.load_flow import LoadFlow, load_flows
from dayahead.system.network import Branch, Interface, Link, Network


def check_network(stretch: Stretch) -> Iterator[Finding]:
    planned, network = stretch.plan.network, stretch.site.network
    if not (planned and network):
        return
    absent = [line.name for line in network.branches if line.name not in planned.branches]
    absent += [line.name for line in network.links if line.name not in planned.links]
    for name in absent:
        yield stretch.finding("assets", name, stretch.revision.first, f"{name} is in the tables but not in the plan")
    if not absent:
        yield from _NetworkRules(stretch, network, planned).check()


class _NetworkRules:
    """Tables have a row for each line or bus, and a column for each interval of the day."""

    def __init__(self, stretch: Stretch, network: Network, planned: NetworkPlan) -> None:
        self.stretch, self.network, self.planned, self.count = stretch, network, planned, len(stretch.plan.times)
        self.said_mw = self._table([planned.branches[branch.name].flow_mw for branch in network.branches])
        self.link_mw = self._table([planned.links[link.name].flow_mw for link in network.links])
        self.injection_mw, terms = self._injections()
        self.slack = tolerance(float(np.abs(self.injection_mw).sum(axis=0).max()), terms) + LEAST_STATED

    def check(self) -> Iterator[Finding]:
        network, branches = self.network, self.network.branches
        limit_mw, emergency_mw = self._branch_limits_mw()
        flow_mw, after_mw = np.zeros((2, len(branches), self.count))
        for load_flow, span in load_flows(network, limit_mw):
            injection_mw = self.injection_mw[:, span] + self._imbalance_mw(load_flow)[:, span]
            yield from self._balance(load_flow, span, injection_mw)
            flow_mw[:, span] = load_flow.flows_mw(injection_mw)
            if self.stretch.site.settings.limits.line_outages:
                after_mw[:, span] = load_flow.excess_after_outages_mw(flow_mw[:, span], emergency_mw[:, span])
        for row, t in self._where(np.abs(flow_mw - self.said_mw)):
            what = f"carries {amount(flow_mw[row, t])} MW, but the plan says {amount(self.said_mw[row, t])} MW"
            yield self._finding("flow", branches[row], t, what)
        link_limit_mw = np.minimum(self._dated_mw(network.links, "limit_mw"), self._caps_mw(network.links))
        for row, t in self._where(np.abs(self.link_mw) - link_limit_mw):
            what = _above(self.link_mw[row, t], link_limit_mw[row, t])
            yield self._finding("line limit", network.links[row], t, what)
        yield from self._overloads(flow_mw, limit_mw, after_mw)

    def _overloads(self, flow_mw: Floats, limit_mw: Floats, after_mw: Floats) -> Iterator[Finding]:
        """The plan states one overload an interval: the sum of each branch's and each interface's worst excess."""
        network, interfaces = self.network, self.network.interfaces
        names = [line.name for line in network.branches + network.links]
        by_name = dict(zip(names, np.vstack([flow_mw, self.link_mw]), strict=True))
        sum_mw = self._table([sum(factor * by_name[name] for name, factor in each.factors) for each in interfaces])
        most_mw = np.where(sum_mw > 0, self._dated_mw(interfaces, "limit_mw"), self._dated_mw(interfaces, "reverse_mw"))
        flow_mw, limit_mw = np.vstack([flow_mw, sum_mw]), np.vstack([limit_mw, most_mw])
        excess_mw = np.maximum(np.abs(flow_mw) - limit_mw, np.vstack([after_mw, 0 * sum_mw]))
        unstated = np.maximum(excess_mw - self.slack, 0).sum(axis=0) > self._stated("overload")
        lines: list[Branch | Interface] = [*network.branches, *interfaces]
        for row, t in self._where(excess_mw * unstated):
            what = f"would be {amount(excess_mw[row, t])} MW above its emergency limit after the loss of another branch"
            if abs(flow_mw[row, t]) > limit_mw[row, t] + self.slack:
                what = _above(flow_mw[row, t], limit_mw[row, t])
            yield self._finding("line limit", lines[row], t, f"{what}, which is more than the plan states")

    def _balance(self, load_flow: LoadFlow, span: list[int], injection_mw: Floats) -> Iterator[Finding]:
        """The balance of a grid that is whole is among the rules of the system."""
        imbalance_mw = self._imbalance_mw(load_flow)
        for column, t in enumerate(span):
            if t not in self.stretch.intervals:
                continue
            for requirement, sign in ("unserved", 1), ("surplus", -1):
                found_mw = np.maximum(sign * imbalance_mw[:, t], 0).sum()
                if abs(found_mw - (stated_mw := self._stated(requirement)[t])) > self.slack:
                    what = (
                        f"the buses have {amount(found_mw)} MW {requirement}, but the plan states {amount(stated_mw)}"
                    )
                    yield self.stretch.finding("shortfall", "", t, what)
            left_mw = np.bincount(load_flow.island, injection_mw[:, column])
            for island in np.flatnonzero(np.abs(left_mw) > self.slack) if len(left_mw) > 1 else ():
                bus = self.network.buses[int(np.argmax(load_flow.island == island))].name
                what = f"supply less load is {amount(left_mw[island])} MW in the island of {bus}"
                yield self.stretch.finding("balance", bus, t, what)

    def _injections(self) -> tuple[Floats, int]:
        """By bus, before any imbalance; and how many rounded values they are made of."""
        plan, site, buses = self.stretch.plan, self.stretch.site, self.network.buses
        mw, weights = {bus.name: np.zeros(self.count) for bus in buses}, defaultdict[str, float](float)
        for bus in buses:
            weights[bus.load_series] += bus.load_weight
        for bus in buses:
            if bus.load_series:
                mw[bus.name] -= (
                    np.array(plan.forecasts[bus.load_series].mw) * bus.load_weight / weights[bus.load_series]
                )
        bus_of = {each.name: each.bus for kind in site.equipment.values() for each in kind if hasattr(each, "bus")}
        supplies = {name: part.power_mw for name, part in plan.parts.items()} | plan.interrupted_mw
        resources = [name for name in supplies if name in bus_of]
        for name in resources:
            mw[bus_of[name]] += np.add(supplies[name], plan.trajectory_mw.get(name, 0.0))
        for link, flow_mw in zip(self.network.links, self.link_mw, strict=True):
            mw[link.from_bus] -= flow_mw
            mw[link.to_bus] += flow_mw
        return self._table(list(mw.values())), len(resources) + len(buses) + 2 * len(self.said_mw) + len(self.link_mw)

    def _imbalance_mw(self, load_flow: LoadFlow) -> Floats:
        """A plan of release 0.1 does not say at which buses it sheds load. There, only its flows can tell."""
        if stated := self.planned.imbalance_mw:
            return self._table([stated.get(bus.name, [0.0] * self.count) for bus in self.network.buses])
        unbalanced = self._stated("unserved") + self._stated("surplus") > 0
        return (load_flow.ends.T @ self.said_mw - self.injection_mw) * unbalanced

    def _branch_limits_mw(self) -> tuple[Floats, Floats]:
        """Normal and emergency. The first is zero where a branch is out."""
        branches, dated, horizon = self.network.branches, self.stretch.site.dated, self.stretch.revision.horizon
        limit_mw, emergency_mw = self._dated_mw(branches, "limit_mw"), self._caps_mw(branches)
        for row, branch in enumerate(branches):
            follows = branch.emergency_mw == branch.limit_mw
            undated_mw = limit_mw[row] if follows else np.maximum(limit_mw[row], branch.emergency_mw)
            emergency_mw[row] = np.minimum(
                emergency_mw[row], dated.values(branch.name, "emergency_mw", undated_mw, horizon)
            )
        return np.minimum(limit_mw, emergency_mw), emergency_mw

    def _dated_mw(self, lines: Sequence[Branch | Link | Interface], column: str) -> Floats:
        dated, horizon = self.stretch.site.dated, self.stretch.revision.horizon
        return self._table([dated.values(line.name, column, getattr(line, column), horizon) for line in lines])

    def _caps_mw(self, lines: Sequence[Branch | Link]) -> Floats:
        """What outages leave of each line. A name that an asset has too means the asset."""
        revision, assets = self.stretch.revision, self.stretch.site.ambiguous_names
        outages = ([] if line.name in assets else revision.news.outages(line.name) for line in lines)
        return self._table([capped_mw(np.inf, each, revision.horizon) for each in outages])

    def _stated(self, requirement: str) -> Floats:
        return np.array([self.stretch.stated.get((requirement, time), 0.0) for time in self.stretch.plan.times])

    def _table(self, rows: Sequence[object]) -> Floats:
        return np.array(rows, dtype=float).reshape(-1, self.count)

    def _where(self, excess_mw: Floats) -> list[list[int]]:
        return [cell for cell in np.argwhere(excess_mw > self.slack).tolist() if cell[1] in self.stretch.intervals]

    def _finding(self, rule: str, line: Branch | Link | Interface, t: int, what: str) -> Finding:
        return self.stretch.finding(rule, line.name, t, f"{line.name} {what}")


def _above(flow_mw: float, limit_mw: float) -> str:
    return f"carries {amount(abs(flow_mw))} MW, above its limit of {amount(limit_mw)} MW"
