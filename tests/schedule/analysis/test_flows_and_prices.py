import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import fsolve

from dayahead.schedule.analysis import Binding, ac_checks, flows, prices
from dayahead.schedule.problem import Penalties
from tests.schedule.fleets import ON, problem, unit
from tests.schedule.grids import best, triangle


def with_branches(case, **changes):
    network = case.grid.network
    branches = tuple(replace(branch, **changes.get(branch.name, {})) for branch in network.branches)
    return replace(case, grid=replace(case.grid, network=replace(network, branches=branches)))


def priced(case):
    return {bus: price.round(6).tolist() for bus, price in prices(case, best(case)).items()}


def test_flows_and_the_line_that_binds():
    case = triangle(limit_mw=80, load_mw=(150, 90))
    found = flows(case, best(case))
    assert found.branch_mw == approx(np.array([[10, 30], [70, 30], [80, 60]]))
    assert found.binding == (Binding(0, "ac", None, approx(80), 80),)


def test_a_line_that_binds_after_an_outage_names_it():
    case = with_branches(triangle(), ab={"limit_mw": 100, "emergency_mw": 120})
    assert flows(case, best(case)).binding == (Binding(0, "ab", "ac", approx(120), 120),)
    assert priced(case) == {"a": [10], "b": [40], "c": [40]}


@pytest.mark.parametrize("step_min", [60, 15])
def test_congestion_prices_the_load_above_every_unit(step_min):
    """One more MW at c takes two more from b and one less from a."""
    assert priced(triangle(limit_mw=80, load_mw=(150, 90), step_min=step_min)) == {
        "a": [10, 10],
        "b": [40, 10],
        "c": [70, 10],
    }


def test_prices_do_not_depend_on_the_direction_of_a_line():
    case = with_branches(triangle(limit_mw=80), ac={"from_bus": "c", "to_bus": "a"})
    assert priced(case) == {"a": [10], "b": [40], "c": [70]}


def test_one_price_without_a_grid():
    units = [unit("cheap", 0, 100, 10, ON), unit("dear", 0, 100, 40, ON)]
    assert priced(problem([50, 150, 250], units, penalties=Penalties())) == {"system": [10, 40, 10_000]}


def mva_on_the_direct_line():
    """The triangle's AC equations with 150 MW from a: a and b hold 1.02 pu and share the losses equally."""
    admittance = 1 / (0.01 + 0.1j)

    def voltages(x):
        return np.array([1.02, 1.02 * np.exp(1j * x[0]), x[1] * np.exp(1j * x[2])])

    def mismatch(x):
        v = voltages(x)
        a, b, c = v * np.conj(admittance * (3 * v - v.sum()))
        return [a.real - 1.5 - b.real, c.real + 1.5, c.imag + 1.5 * np.tan(np.arccos(0.98))]

    a, _, c = voltages(fsolve(mismatch, [0, 1, 0]))
    return 100 * abs(a * admittance * (a - c))


def test_the_ac_flow_has_the_losses_of_its_currents():
    case = triangle(load_mw=(150, 60, 300))
    case = replace(case, units=tuple(replace(each, must_run=True) for each in case.units))  # idling is free
    peak, off_peak = ac_checks(case, best(case), 2)
    assert (peak.interval, off_peak.interval, peak.converged) == (0, 1, True)
    squared_pu = sum((10 * percent / 100 / 1.02) ** 2 for percent in peak.loading_pct.values())
    assert peak.losses_mw == approx(100 * 0.01 * squared_pu, rel=0.02)
    assert peak.loading_pct["ac"] == approx(100 * mva_on_the_direct_line() / 1000, rel=1e-3)
    assert peak.voltage_pu["c"] < off_peak.voltage_pu["c"] < peak.voltage_pu["a"] == approx(1.02)


def test_an_ac_flow_that_does_not_converge_gives_no_figures():
    case = with_branches(triangle(), ac={"reactance_pu": 5}, bc={"reactance_pu": 5})
    peak, _ = ac_checks(case, best(case), 1)
    assert (peak.converged, peak.voltage_pu, peak.losses_mw) == (False, {}, None)


def test_only_the_ac_flow_needs_pandapower(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    case = triangle()
    schedule = best(case)
    assert flows(case, schedule).binding == ()
    with pytest.raises(ImportError):
        ac_checks(case, schedule, 1)
