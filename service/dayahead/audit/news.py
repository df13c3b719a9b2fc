"""Outages, orders and reports, as they were known at one time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from dayahead.system.assets import State, ThermalUnit
from dayahead.system.dated import Dated
from dayahead.system.events import Outage, Override, Report
from dayahead.system.time import Horizon

ALREADY_ORDERED = "start already ordered"
"""The reason of the overrides by which a re-plan keeps a start. They are not an operator's orders."""


@dataclass(frozen=True)
class Restrictions:
    """What outages, orders and dated values say of one unit, for each interval of a horizon."""

    capacity_mw: list[float]
    out: list[bool]
    ordered: list[frozenset[State]]
    """Empty during an outage, which wins over an order. Where two orders touch an interval, either may be followed."""
    least_mw: list[float]
    must_run: list[bool]

    def kept_off(self, interval: int) -> bool:
        return self.out[interval] or bool(self.ordered[interval] - {State.ONLINE})

    def ordered_online(self, interval: int) -> bool:
        return State.ONLINE in self.ordered[interval]


@dataclass(frozen=True)
class News:
    windows: frozenset[Outage | Override]
    by: datetime
    reports: frozenset[Report] = frozenset()
    """The latest of each unit."""

    @cached_property
    def _by_asset(self) -> dict[str, list[Outage | Override]]:
        grouped = defaultdict(list)
        for window in self.windows:
            grouped[window.unit].append(window)
        return grouped

    def about(self, name: str) -> list[Outage | Override]:
        return self._by_asset.get(name, [])

    def orders(self, unit: ThermalUnit) -> list[Override]:
        """The operator's orders, but for one into backup that the unit can no longer follow."""
        impossible = State.BACKUP if unit.backup_notice_min == float("inf") else None
        orders = (window for window in self.about(unit.name) if isinstance(window, Override))
        return [order for order in orders if order.reason != ALREADY_ORDERED and order.state != impossible]

    def kept_starts(self, name: str) -> list[Outage | Override]:
        return [window for window in self.about(name) if window.reason == ALREADY_ORDERED]

    def outages(self, name: str) -> list[Outage]:
        return [window for window in self.about(name) if isinstance(window, Outage)]

    def report(self, name: str) -> Report | None:
        return next((report for report in self.reports if report.unit == name), None)

    def before(self, name: str, time: datetime) -> set[Outage | Override | Report]:
        """All that can have moved a unit by then."""
        report = self.report(name)
        windows = {window for window in self.about(name) if window.start < time and window.reason != ALREADY_ORDERED}
        return {*windows, *([report] if report and report.time <= time else [])}

    def restrictions(self, unit: ThermalUnit, horizon: Horizon, dated: Dated) -> Restrictions:
        least_mw, most_mw, must_run = (
            dated.values(unit.name, column, getattr(unit, column), horizon).tolist()
            for column in ("min_mw", "max_mw", "must_run")
        )
        capacity_mw = list(map(min, most_mw, capped_mw(unit.max_mw, self.outages(unit.name), horizon)))
        out = [is_out(unit, mw) or mw < least for mw, least in zip(capacity_mw, least_mw, strict=True)]
        capacity_mw = [
            0.0 if least > max(mw, unit.min_mw) else mw for mw, least in zip(capacity_mw, least_mw, strict=True)
        ]
        ordered: list[frozenset[State]] = [frozenset()] * horizon.count
        for order in self.orders(unit):
            for interval in order.intervals(horizon):
                if not out[interval]:
                    ordered[interval] |= {order.state}
        return Restrictions(capacity_mw, out, ordered, least_mw, [each > 0 for each in must_run])


def is_out(unit: ThermalUnit, capacity_mw: float) -> bool:
    return capacity_mw <= 0 or capacity_mw < unit.min_mw


def capped_mw(full_mw: float, outages: Iterable[Outage], horizon: Horizon) -> list[float]:
    capacity_mw = [full_mw] * horizon.count
    for outage in outages:
        for interval in outage.intervals(horizon):
            capacity_mw[interval] = min(capacity_mw[interval], outage.available_mw)
    return capacity_mw
