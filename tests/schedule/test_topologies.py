"""Outages, islands, negative reactances and interfaces, against a plain linear programme of bus angles."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

from dayahead.schedule import analysis, topology
from dayahead.schedule.fallback.priority_list import priority_list
from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import Penalties
from dayahead.schedule.verify import verify
from dayahead.system.load_flow import LoadFlow, SingularNetwork, refuse_if_singular
from dayahead.system.network import Branch, Bus, Interface, Link, Network
from tests.schedule.fleets import OFF, ON, problem, unit
from tests.schedule.grids import best, random_operation, triangle


def random_grid(rng, buses, load_mw):
    count = len(next(iter(load_mw.values())))

    def ends():
        return rng.choice(buses, 2, replace=False).tolist()

    reactances = rng.uniform(0.05, 0.3, rng.integers(2 * len(buses)))
    reactances *= np.where(rng.random(len(reactances)) < 0.2, -0.2, 1)
    branches = tuple(Branch(f"l{n}", *ends(), x, 30.0, 40.0) for n, x in enumerate(reactances.tolist()))
    links = tuple(Link(f"dc{n}", *ends(), 15.0) for n in range(rng.integers(4)))
    members = tuple((line.name, float(rng.choice([-1, 1]))) for line in branches + links if rng.random() < 0.4)
    interfaces = (Interface("cut", members, 12.0, float(rng.choice([0, 8]))),) if members else ()
    ratings = {
        (line.name, "limit_mw"): line.limit_mw * rng.choice([0, 0.5, 1, 1], count)
        for line in branches + links + interfaces
        if rng.random() < 0.5
    }
    return Grid(
        Network(tuple(map(Bus, buses)), branches, links, interfaces), load_mw, bool(rng.random() < 0.7), ratings
    )


def by_angles(grid, t, load_mw, price):
    """The least cost with a unit of 500 MW at each bus. Every contingency has its own angles."""
    network, size = grid.network, len(price)
    names = [bus.name for bus in network.buses]

    def incidence(lines):
        rows = [[(bus == line.from_bus) - (bus == line.to_bus) for bus in names] for line in lines]
        return np.reshape(rows, (-1, size))

    def limit(line, field="limit_mw"):
        return grid.ratings[line.name, field][t] if (line.name, field) in grid.ratings else getattr(line, field)

    def flows(lines):
        return incidence(lines) / np.reshape([line.reactance_pu for line in lines], (-1, 1))

    live = [branch for branch in network.branches if limit(branch) > 0]
    states = [live]
    for lost in live if grid.contingencies else ():
        rest = [branch for branch in live if branch is not lost]
        if rest and np.linalg.matrix_rank(incidence(rest)) == np.linalg.matrix_rank(incidence(live)):
            states.append(rest)
    supply = np.hstack([np.eye(size), -incidence(network.links).T])
    balance = np.hstack([np.tile(supply, (len(states), 1)), -block_diag(*(incidence(s).T @ flows(s) for s in states))])
    rows = block_diag(np.eye(supply.shape[1]), *map(flows, states))
    most = [500] * size + [limit(link) for link in network.links] + [limit(branch) for branch in live]
    most += [branch.emergency_mw for state in states[1:] for branch in state]
    least = [0] * size + [-mw for mw in most[size:]]
    row_of = dict(zip((line.name for line in (*network.links, *live)), rows[size:], strict=False))
    for each in network.interfaces:
        rows = np.vstack([rows, sum(factor * row_of.get(name, 0 * rows[0]) for name, factor in each.factors)])
        most, least = [*most, limit(each)], [*least, -each.reverse_mw]
    cost = np.r_[price, np.zeros(rows.shape[1] - size)]
    bounds = np.r_[most, -np.array(least)]
    return linprog(cost, np.vstack([rows, -rows]), bounds, balance, np.tile(load_mw, len(states)), (None, None)).fun


@pytest.mark.parametrize("seed", range(20))
def test_cost_and_prices_are_those_of_a_plain_programme(seed, monkeypatch):
    monkeypatch.setattr(topology, "LODF_CUTOFF", [0.02, 0.6][seed % 2])
    monkeypatch.setattr(topology, "BLOCK", 3)
    rng, buses = np.random.default_rng(seed), list("abcde")
    load_mw, price = rng.uniform(10, 60, (5, 3)), rng.uniform(10, 90, 5)
    grid = random_grid(rng, buses, dict(zip(buses, load_mw, strict=True)))
    units = [unit(bus, 0, 500, cost, ON, bus=bus, must_run=True) for bus, cost in zip(buses, price, strict=True)]
    case = problem(load_mw.sum(axis=0), units, grid=grid)
    schedule, costs = best(case), [by_angles(grid, t, load_mw[:, t], price) for t in range(3)]
    assert schedule.cost == pytest.approx(sum(costs))
    for t, row in (0, seed % 5), (2, (seed + 2) % 5):
        more = by_angles(grid, t, load_mw[:, t] + 1e-3 * np.eye(5)[row], price)
        assert analysis.prices(case, schedule)[buses[row]][t] == pytest.approx((more - costs[t]) / 1e-3, abs=0.01)
    assert analysis.stress_test(case, schedule, 3, case.load_mw)[0].worst_unserved_mw == 0


@pytest.mark.parametrize("seed", range(15))
def test_solver_and_priority_list_give_verified_schedules_on_split_grids(seed):
    case, rng, buses = random_operation(seed), np.random.default_rng([seed, 7]), [f"b{n}" for n in range(5)]
    load_mw = {bus: share * case.load_mw for bus, share in zip(buses, rng.dirichlet(np.ones(3)), strict=False)}
    case = replace(case, grid=random_grid(rng, buses, load_mw), penalties=Penalties())
    for schedule in priority_list(case).schedule, *([best(case)] if seed < 5 else []):
        assert verify(case, schedule) == []
        assert all(each.cause for each in analysis.shortfalls(case, schedule))
        analysis.stress_test(case, schedule, case.horizon.count, case.load_mw)


def joined_by_hvdc(link_mw=(30, 30), local_mw=100):
    network = Network((Bus("a"), Bus("b")), (), (Link("dc", "a", "b", 30),))
    load_mw = {"a": np.array([50.0, 50]), "b": np.array([20.0, 80])}
    grid = Grid(network, load_mw, ratings={("dc", "limit_mw"): np.array(link_mw, float)})
    units = [unit("cheap", 0, 500, 10, ON, bus="a"), unit("local", 10, local_mw, 40, OFF, bus="b")]
    return problem([70, 130], units, grid=grid, penalties=Penalties())


@pytest.mark.parametrize("solver", [best, lambda case: priority_list(case).schedule])
def test_an_island_gets_what_its_link_carries_and_makes_the_rest(solver):
    schedule = solver(joined_by_hvdc())
    assert not any(mw.any() for mw in schedule.missed.values())
    assert schedule.link_mw == pytest.approx(np.array([[20, 30]]))
    assert schedule.power_mw == pytest.approx(np.array([[70, 80], [0, 50]]))


def test_an_island_that_sheds_load_is_named_with_its_link():
    case = joined_by_hvdc((30, 0), local_mw=60)
    schedule = best(case)
    (shortfall,) = analysis.shortfalls(case, schedule)
    assert shortfall.cause.startswith("the island of b lacks 20 MW, with link dc out")
    assert [analysis.prices(case, schedule)[bus][1] for bus in "ab"] == pytest.approx([10, 10_000])


def test_the_stress_test_gets_no_help_from_another_island():
    case = joined_by_hvdc()
    trip = analysis.stress_test(case, best(case), 2, case.load_mw * 2)[-2]
    assert trip.worst_unserved_mw == pytest.approx(160 - 30 - 100)


def test_the_verifier_refuses_power_across_an_open_line_or_a_full_interface():
    case = triangle(contingencies=False)
    schedule, nothing = best(case), np.zeros(1)
    cut_off = replace(case.grid, ratings={("ab", "limit_mw"): nothing, ("ac", "limit_mw"): nothing})
    assert {each.rule for each in verify(replace(case, grid=cut_off), schedule)} == {"island balance"}
    network = replace(case.grid.network, interfaces=(Interface("in", (("ab", -1), ("ac", -1)), 500, 149),))
    limited = replace(case, grid=replace(case.grid, network=network))
    assert ("interface limit", "in") in {(each.rule, each.asset) for each in verify(limited, schedule)}
    assert best(limited).power_mw[:, 0] == pytest.approx([149, 1])


def test_the_ac_check_solves_each_island():
    pytest.importorskip("pandapower")
    branches = tuple(Branch(name, *name, 0.1, 100, 100, 0.01) for name in ("ab", "bc", "cd"))
    ratings = {("bc", "limit_mw"): np.zeros(1), ("cd", "limit_mw"): np.full(1, 50.0)}
    grid = Grid(Network(tuple(map(Bus, "abcd")), branches), dict.fromkeys("bc", np.full(1, 40.0)), True, ratings)
    case = problem([80], [unit("west", 0, 90, 10, ON, bus="a"), unit("east", 0, 90, 40, ON, bus="d")], grid=grid)
    check = analysis.ac_checks(case, best(case), 1)[0]
    assert check.loading_pct == pytest.approx({"ab": 41, "cd": 82}, rel=0.03)


def parallel(*reactances):
    branches = [Branch(f"l{n}", "a", "b", x, 9, 9) for n, x in enumerate(reactances)]
    return Network(tuple(map(Bus, "abc")), (*branches, Branch("spur", "b", "c", -0.1, 9, 9)))


@pytest.mark.parametrize("reactances", [(0.1, -0.1), (0.3, 0.6, -0.2)])
def test_reactances_that_cancel_are_refused_by_name(reactances):
    with pytest.raises(SingularNetwork) as error:
        LoadFlow(parallel(*reactances))
    assert error.value.loop == [f"l{n}" for n in range(len(reactances))]


def test_reactances_that_cancel_after_a_loss_matter_only_with_contingencies():
    refuse_if_singular(parallel(0.1, -0.1, 0.4), frozenset(), False)
    with pytest.raises(SingularNetwork, match="without l2, the reactances of l0, l1 cancel"):
        refuse_if_singular(parallel(0.1, -0.1, 0.4), frozenset(), True)
