"""Small sizing problems and study files, and a simulation that shares nothing with the product's."""

import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import tomlkit

from dayahead_training.studies.sizing.costs import Costs
from dayahead_training.studies.sizing.problem import Problem
from dayahead_training.studies.sizing.settings import Battery


def random_problem(seed, *, daily=False, hours=96):
    random = np.random.default_rng(seed)
    sun = np.maximum(-np.cos(2 * np.pi * (np.arange(hours) + 3) / 24), 0) * random.uniform(0.4, 1, hours)
    wind = np.clip(random.normal(0.3, 0.3, hours // 4 + 1).repeat(4)[:hours], 0, 1)
    battery = Battery(
        charge_efficiency=random.uniform(0.7, 1),
        discharge_efficiency=random.uniform(0.7, 1),
        self_discharge_per_h=random.choice([0, 0.001, 0.02]),
        depth_of_discharge=0.8,
    )
    costs = Costs(random.uniform(20, 200, 3), random.uniform(0, 300, 3) * daily, 250.0 * (not daily), int(not daily))
    demand, ratings = random.uniform(0.3, 1.5, hours), np.array([0.8, 1.0, 2.4])
    shares, most = np.column_stack([sun, wind]).round(6), np.full(3, 14.0)
    return Problem(demand, shares, ratings, battery, None if daily else 0.6, costs, most, not daily, 0.95)


def simulated_lpsp(problem, sizes):
    """Hour by hour. A day that must close its cycle is repeated until it does."""
    battery, capacity = problem.battery, sizes[2] * problem.ratings[2]
    floor = capacity * (1 - battery.depth_of_discharge)
    balances = (problem.shares @ (sizes[:2] * problem.ratings[:2]) - problem.demand_kw).tolist()

    def run(charge, balances):
        unserved = 0
        for balance in balances:
            charge -= (charge - floor) * battery.self_discharge_per_h
            if balance >= 0:
                charge = min(capacity, charge + balance * battery.charge_efficiency)
            else:
                given = min(-balance, (charge - floor) * battery.discharge_efficiency)
                charge -= given / battery.discharge_efficiency
                unserved += -balance - given
        return charge, unserved

    if problem.initial_charge is not None:
        return run(problem.initial_charge * capacity, balances)[1] / problem.demand_kw.sum()
    total = 0
    for first in range(0, len(balances), 24):
        start, end = np.inf, capacity
        while start - end > 1e-11:
            start, (end, unserved) = end, run(end, balances[first : first + 24])
        total += unserved
    return total / problem.demand_kw.sum()


def example(name):
    return tomllib.loads(resources.files("dayahead_training.studies.examples").joinpath(f"{name}.toml").read_text())


def write_study(folder, name, changes=()):
    """An example study with some keys changed, such as `{"pv.price": 1}`. None removes a key."""
    study = example(name)
    if name == "off-grid":
        study |= {"wind_years": 0, "search": {"population": 10, "iterations": 10}}
    for key, value in dict(changes).items():
        *sections, last = key.split(".")
        table = study
        for section in sections:
            table = table.setdefault(section, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    (folder / "study.toml").write_text(tomlkit.dumps(study))
    return folder / "study.toml"


def write_hours(folder, days=10):
    """The table that the example studies name, made up."""
    times = pd.date_range("2025-03-01", periods=24 * days, freq="h", tz="Asia/Riyadh", name="time")
    random, hour = np.random.default_rng(0), times.hour.to_numpy()
    columns = {
        "load_mw": 0.002 + 0.001 * np.sin(hour / 4),
        "ghi_wm2": 900 * np.maximum(-np.cos(2 * np.pi * hour / 24), 0),
        "temperature_c": 25.0,
        "wind_speed_100m_ms": random.uniform(2, 13, len(times)),
    }
    table = pd.DataFrame(columns, times).round(5)
    table.to_csv(folder / "hourly.csv")
    return table
