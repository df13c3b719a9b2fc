"""Whatever the tables say of fleet, outages and overrides: a verified plan or a named input error, never a crash."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dayahead.chain import make_plan, renderings
from dayahead.errors import InputError
from dayahead.system.site import load_site
from tests.sites import give_forecasts, write_site

DAY = date(2026, 6, 1)
MIDNIGHT = datetime(2026, 6, 1)


class RandomSite:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.units = [self.unit(f"U{number}") for number in range(self.pick(1, 2, 3, 4))]
        self.outages = [self.window(available_mw=self.pick(0, 0, 15, 45)) for _ in range(self.pick(0, 1, 3))]
        self.overrides = [self.window(state=self.pick("online", "backup", "off")) for _ in range(self.pick(0, 1, 2))]

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def unit(self, name):
        pick, min_mw = self.pick, self.pick(0, 10, 40)
        return {
            "name": name,
            "bus": pick("a", "b"),
            "fuel": "gas",
            "min_mw": min_mw,
            "max_mw": min_mw + pick(30, 60, 100, 0 if min_mw else 20),
            "heat_rate_gj_per_mwh": 10,
            "fuel_price_per_gj": pick(0, 2, 3, 7),
            "start_cost": pick(0, 400),
            "min_up_h": pick(0, 1, 2.5, 30),
            "min_down_h": pick(0, 1, 4.5, 30),
            "ramp_up_mw_per_min": pick(None, 5, 0.2),
            "ramp_down_mw_per_min": pick(None, 5, 0.1),
            "stop_ramp_mw": pick(None, min_mw + 1),
            "backup_notice_min": pick(None, 0, 5, 5, 10, 20),
            "off_notice_min": pick(20, 20, 1000),
            "must_run": pick(*["no"] * 7, "yes"),
            "initial_state": pick("online", "online", "off"),
            "initial_for_h": pick(0.5, 3, 100),
        }

    def window(self, **fields):
        start = MIDNIGHT + timedelta(minutes=20 * int(self.rng.integers(-9, 72)))
        unit = self.pick(*[each["name"] for each in self.units] * 12, "Nobody")
        return {"unit": unit, "start": start, "end": start + timedelta(hours=self.pick(0.25, 2, 7, 40)), **fields}

    def write(self, folder):
        pick, capacity_mw = self.pick, sum(unit["max_mw"] for unit in self.units)
        line = {"from_bus": "a", "to_bus": "b", "reactance_pu": 0.1, "limit_mw": pick(20, 200)}
        tables = {"units": self.units, "outages": self.outages, "overrides": self.overrides}
        tables["wind"] = [{"name": "Wind", "bus": "a", "capacity_mw": 50, "must_take": pick("yes", "no")}]
        tables["storage"] = pick([], [{"name": "S", "bus": "b", "power_mw": 10, "energy_mwh": 30, "initial_mwh": 15}])
        tables["fuel_limits"] = pick([], [], [{"name": "Pipe", "fuel": "gas", "max_gj_per_day": 100 * capacity_mw}])
        if pick(True, False):
            tables["buses"] = [{"name": "a", "load_weight": 1}, {"name": "b", "load_weight": 2}]
            tables["branches"] = [{"name": name, **line} for name in pick("x", "xy")]
        settings = f"""
            look_ahead_h = {pick(0, 3)}
            reserve = {{ policy = "{pick("quantile", "full", "fixed")}", largest_infeed_mw = {pick(0, 10)} }}
            solver = {{ gap = 0.05 }}
            report = {{ savings = false }}
        """
        write_site(
            folder, settings, **{k: pd.DataFrame(rows).to_csv(index=False) for k, rows in tables.items() if rows}
        )
        mean_mw = pick(0.3, 0.5, 0.9) * capacity_mw
        return give_forecasts(
            folder,
            DAY,
            load_forecast_mw=lambda times: mean_mw * (1 + 0.3 * np.sin(times.hour.to_numpy() / 4)),
            wind_forecast_mw=lambda times: self.rng.uniform(0, 30, len(times)),
        )


@pytest.mark.parametrize("seed", range(25))
def test_a_random_site_gives_a_verified_plan_or_a_named_fault(tmp_path, seed):
    drawn = RandomSite(seed)
    try:
        site = load_site(drawn.write(tmp_path))
    except InputError as error:
        assert all(fault.file.endswith(("outages.csv", "overrides.csv")) and fault.row for fault in error.faults)
        return
    plan = make_plan(site, DAY, as_of=site.day(DAY).issued_at(site.settings.issue_time))

    assert plan.solver.method == "milp", plan.notes
    assert len(plan.stress) == 7 and plan.prices_per_mwh and all(renderings(plan).values())
    supply_mw = sum(np.array(each.power_mw) for each in (plan.units | plan.renewables | plan.storage).values())
    surplus = {each.time: each.amount for each in plan.shortfalls if each.requirement == "surplus"}
    surplus_mw = [surplus.get(time, 0) for time in plan.times]
    assert supply_mw + plan.unserved_mw - surplus_mw == approx(plan.load_mw, abs=0.02)
    for outage in drawn.outages:
        for time, power_mw in zip(plan.times, plan.units[outage["unit"]].power_mw, strict=True):
            if outage["start"] - timedelta(hours=1) < time.replace(tzinfo=None) < outage["end"]:
                assert power_mw <= outage["available_mw"] + 1e-3
