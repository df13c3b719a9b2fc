"""Sound published plans, and ways to spoil them."""

import json
from datetime import UTC, date, datetime, timedelta

import numpy as np

from dayahead.audit import audit_site
from dayahead.chain import make_plan, publish
from dayahead.plan.store import PlanStore
from dayahead.system.site import load_site
from tests.sites import give_forecasts, write_site

FIRST, SECOND, THIRD = (date(2101, 6, day) for day in (1, 2, 3))
UNITS = """\
name,fuel,min_mw,max_mw,heat_rate_gj_per_mwh,fuel_price_per_gj,start_cost,cold_start_cost,cold_after_h,min_up_h,\
min_down_h,ramp_up_mw_per_min,ramp_down_mw_per_min,start_ramp_mw,stop_ramp_mw,backup_notice_min,off_notice_min,\
standby_cost_per_h,must_run,initial_state,initial_for_h,initial_mw
Coal,coal,40,200,10,2,5000,,,8,8,1,1,60,60,,240,,no,online,24,100
Gas,gas,10,60,10,6,50,80,12,2,2,5,5,,,5,120,10,no,off,24,
Oil,oil,5,50,10,20,10,,,0,0,5,5,,,8,30,1,no,backup,24,
Steam,coal,20,80,10,30,900,,,6,30,2,2,,,,1200,,no,off,100,
Mill,wood,5,5,10,1,0,,,0,0,,,,,,,,yes,online,24,
"""
SETTINGS = """
look_ahead_h = 2
reserve = { policy = "fixed", largest_infeed_mw = 5, load_share = 0.3 }
report = { savings = false }
"""
TABLES = {
    "units": UNITS,
    "storage": "name,power_mw,energy_mwh,initial_mwh,cost_per_mwh\nBattery,10,40,20,500\n",
    "wind": "name,capacity_mw,single_infeed\nWind,30,no\n",
    "interruptible": "name,max_mw,cost_per_mwh\nSmelter,5,900\n",
    "fuel_limits": "name,fuel,max_gj_per_day\nPipe,gas,4000\n",
}


def at(day, hour):
    return datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(hours=hour)


def load_mw(times):
    """Gas is needed from 17:00 to 20:00."""
    return np.interp(times.hour, [0, 12, 16, 17, 19, 20, 23], [115, 135, 200, 245, 245, 200, 115])


def sound_site(folder, settings=SETTINGS, **tables):
    write_site(folder, settings, **TABLES | tables)
    return give_forecasts(folder, FIRST, days=5, load_forecast_mw=load_mw, wind_forecast_mw=10)


def draft(folder, day, hour=-14):
    site = load_site(folder)
    return site, make_plan(site, day, as_of=at(day, hour))


def plan(folder, day, hour=-14):
    return publish(*draft(folder, day, hour))


class Document:
    """Edits a stored revision in a `with` block."""

    def __init__(self, folder, day, revision=1):
        self.folder = PlanStore(folder).path(day, revision)

    def __enter__(self):
        self.json = json.loads((self.folder / "plan.json").read_text())
        return self

    def __exit__(self, *error):
        (self.folder / "plan.json").write_text(json.dumps(self.json))

    def set(self, path, value):
        """`path` is like `units.Coal.power_mw.3`; `value` may be a function of the old one."""
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        part = self.json
        for key in parents:
            part = part[key]
        part[last] = value(part[last]) if callable(value) else value

    def run(self, unit, hours, mw):
        for hour in hours:
            for field, value in {"state": "online" if mw else "off", "power_mw": mw}.items():
                self.set(f"units.{unit}.{field}.{hour}", value)
            for field in ("spinning_mw", "backup_mw"):
                self.set(f"units.{unit}.{field}.{hour}", 0)

    def table(self, name, old, new):
        path = self.folder / "tables" / f"{name}.csv"
        text = path.read_text() if path.exists() else ""
        assert old in text
        path.write_text(text.replace(old, new, 1))


def found(folder, day=None, forced=False):
    """The rule, asset and hour of each violation, or of each forced finding."""
    findings = (finding for each in audit_site(folder, day, day) for finding in each.findings)
    return {(each.rule, each.asset, each.time.hour) for each in findings if each.forced == forced}
