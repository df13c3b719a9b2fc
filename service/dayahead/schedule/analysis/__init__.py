"""What a solved problem means for the operator. Intervals count from 0; `count` is the length of the operating day."""

from dayahead.schedule.analysis.ac import AcFlow, ac_checks, ac_flows
from dayahead.schedule.analysis.backup import Call, backup_list
from dayahead.schedule.analysis.causes import Shortfall, shortfalls
from dayahead.schedule.analysis.network import Binding, Flows, flows
from dayahead.schedule.analysis.pricing import prices, reserve_prices
from dayahead.schedule.analysis.reasons import Explanation, brief_reasons, explain_unit
from dayahead.schedule.analysis.security import UncoveredLoss, security
from dayahead.schedule.analysis.stress import Snapshot, StressCase, stress_test

__all__ = [
    "AcFlow",
    "Binding",
    "Call",
    "Explanation",
    "Flows",
    "Shortfall",
    "Snapshot",
    "StressCase",
    "UncoveredLoss",
    "ac_checks",
    "ac_flows",
    "backup_list",
    "brief_reasons",
    "explain_unit",
    "flows",
    "prices",
    "reserve_prices",
    "security",
    "shortfalls",
    "stress_test",
]
