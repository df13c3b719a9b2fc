"""Small grids and system-wide limits for the tests."""

from dataclasses import replace

import numpy as np

from dayahead.schedule.grid import Grid
from dayahead.schedule.problem import FuelLimit, Limits, Penalties, Renewable
from dayahead.schedule.solver import solve
from dayahead.system.assets import InterruptibleLoad, Storage
from dayahead.system.network import Branch, Bus, Link, Network
from tests.schedule.fleets import ON, problem, random_benchmark, random_plan, unit


def best(case):
    """The optimum, which `solve` has verified."""
    return solve(case, gap=0).schedule


def triangle(limit_mw=1000, emergency_mw=1000, contingencies=True, links=(), load_mw=(150,), dear_mw=200, **fields):
    """Equal lines join a cheap unit at a, a dear one at b, and the load at c. Only the line a-c is limited.

    It carries two thirds of what comes from a and one third of what comes from b.
    """
    branches = (Branch("ab", "a", "b", 0.1, 1000, 1000, 0.01), Branch("bc", "b", "c", 0.1, 1000, 1000, 0.01))
    branches += (Branch("ac", "a", "c", 0.1, limit_mw, emergency_mw, 0.01),)
    units = [unit("cheap", 0, 200, 10, ON, bus="a"), unit("dear", 0, dear_mw, 40, ON, bus="b")]
    network = Network((Bus("a"), Bus("b"), Bus("c")), branches, links)
    return problem(load_mw, units, grid=Grid(network, {"c": np.array(load_mw, float)}, contingencies), **fields)


def burning(each, gj_per_mwh=10.0):
    return replace(each, curve=tuple(replace(point, fuel_gj_per_h=gj_per_mwh * point.mw) for point in each.curve))


def random_operation(seed):
    """A random fleet with its outages and orders, under any mix of the system-wide limits, on a grid or not."""
    base, rng = random_plan(seed, kinds=3, copies=2, intervals=5), np.random.default_rng([seed, 2])
    count, peak_mw = base.horizon.count, base.load_mw.max()

    def sometimes(value, otherwise):
        return value if rng.random() < 0.35 else otherwise

    buses = [f"b{number}" for number in range(rng.integers(1, 6))]

    def placed(assets):
        return tuple(replace(asset, bus=str(rng.choice(buses))) for asset in assets)

    exchange_mw = rng.uniform(-0.2, 0.3, count) * peak_mw
    fuel = FuelLimit("gas", frozenset(u.name for u in base.units[::2]), range(count - 1), rng.uniform(0, 15) * peak_mw)
    return replace(
        base,
        units=placed(replace(burning(each), inertia_s=4.0) for each in base.units),
        renewables=placed(base.renewables + sometimes((Renewable("tie", exchange_mw, exchange_mw, 0, "other"),), ())),
        storage=placed(base.storage),
        interruptible=placed(sometimes([InterruptibleLoad("works", 0.2 * peak_mw, rng.choice([30, 500]))], [])),
        reserve=replace(base.reserve, down_mw=sometimes(0.1 * base.load_mw, None)),
        limits=Limits(sometimes(2, 0), sometimes(3 * peak_mw, 0), sometimes(0.1, 1), sometimes((fuel,), ())),
        grid=_random_grid(rng, buses, base.load_mw) if rng.random() < 0.6 else None,
    )


def strained(seed):
    """Two units and a store over three hours, with a load that may be too high, too low or negative."""
    base, rng = random_benchmark(seed, kinds=2, intervals=3), np.random.default_rng([seed, 3])
    capacity_mw = sum(each.max_mw for each in base.units)
    store = Storage("store", 15.0, 30.0, *rng.choice([0.0, 10.0, 30.0], 2).tolist())
    fuel = (FuelLimit("gas", frozenset({base.units[0].name}), range(3), rng.uniform(0, 900)),) * (seed % 3 == 0)
    spinning_mw, down_mw = rng.uniform(0, 0.6, (2, 3)) * capacity_mw
    return replace(
        base,
        load_mw=rng.uniform(-0.15, 1.25, 3) * capacity_mw,
        units=tuple(map(burning, base.units)),
        renewables=(),
        storage=(store,),
        reserve=replace(base.reserve, spinning_mw=spinning_mw * (not fuel), down_mw=down_mw),
        limits=Limits(fuel=fuel),
        penalties=Penalties(),
    )


def _random_grid(rng, buses, load_mw):
    pairs = [(buses[rng.integers(number)], bus) for number, bus in enumerate(buses) if number]
    pairs += [tuple(rng.choice(buses, 2, replace=False).tolist()) for _ in range(rng.integers(len(buses)))]
    limits_mw = rng.uniform(0.1, 0.9, len(pairs)) * load_mw.max()
    branches = tuple(
        Branch(f"l{number}", *pair, rng.uniform(0.01, 0.3), limit_mw, 1.2 * limit_mw)
        for number, (pair, limit_mw) in enumerate(zip(pairs, limits_mw.tolist(), strict=True))
    )
    links = tuple(Link("dc", *pair, 15.0) for pair in pairs[: rng.integers(2)])
    loaded = buses[rng.integers(len(buses)) :]
    shares = dict(zip(loaded, rng.dirichlet(np.ones(len(loaded))), strict=True))
    network = Network(tuple(map(Bus, buses)), branches, links)
    return Grid(network, {bus: share * load_mw for bus, share in shares.items()}, bool(rng.random() < 0.7))
