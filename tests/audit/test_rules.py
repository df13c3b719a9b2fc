"""Each rule finds a sound plan that has been spoilt in its way."""

import pytest

from tests.audit.published import FIRST, SECOND, Document, found


def test_sound_plans_have_no_finding(site):
    assert found(site) == found(site, forced=True) == set()


def add(mw):
    return lambda value: value + mw


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"units.Coal.power_mw.5": add(-0.01)}, {("balance", "", 5)}),
        ({"units.Coal.power_mw.5": add(0.01)}, {("balance", "", 5)}),
        ({"units.Coal.power_mw.5": add(-1), "unserved_mw.5": 1}, {("shortfall", "", 5)}),
        ({"units.Coal.power_mw.5": add(-1), "load_mw.5": add(-1)}, {("load", "", 5)}),
        ({"units.Coal.power_mw.5": add(-1), "renewables.Wind.power_mw.5": 11}, {("plant", "Wind", 5)}),
        ({"forecasts.wind_mw.mw.5": -3}, {("plant", "Wind", 5)}),
        ({"renewables.Wind.available_mw.5": 20}, {("plant", "Wind", 5)}),
        ({"units.Coal.power_mw.5": add(-6), "interrupted_mw.Smelter.5": 6}, {("interruptible load", "Smelter", 5)}),
        ({"units.Coal.power_mw.5": add(-1), "units.Steam.power_mw.5": 1}, {("output", "Steam", 5)}),
        ({"units.Coal.power_mw.5": add(1), "units.Mill.power_mw.5": 4}, {("output", "Mill", 5)}),
        ({"units.Coal.power_mw.5": add(-1), "units.Mill.power_mw.5": 6}, {("capacity", "Mill", 5)}),
        ({"units.Coal.spinning_mw.5": add(5), "held.spinning_mw.5": add(5)}, {("reserve", "Coal", 5)}),
        ({"units.Steam.backup_mw.5": 20, "held.backup_mw.5": add(20)}, {("backup", "Steam", 5)}),
        ({"held.spinning_mw.5": add(1)}, {("reserve", "", 5)}),
        ({"required.spinning_mw.5": 1}, {("reserve", "", 5)}),
        ({"required.total_mw.5": 500}, {("shortfall", "", 5)}),
        ({"storage.Battery.energy_mwh.23": add(-0.01)}, {("stored energy", "Battery", 23)}),
        ({"storage.Battery.spinning_mw.5": add(1), "held.spinning_mw.5": add(1)}, {("storage power", "Battery", 5)}),
        ({"cost.start": add(-30)}, {("start cost", "", 0)}),
        ({"status": "degraded"}, {("status", "", 0)}),
        ({"notes": ["A fallback was used."]}, {("status", "", 0)}),
        ({"timezone": "Asia/Riyadh"}, {("intervals", "", 0)}),
        ({"storage": {}}, {("assets", "Battery", 0)}),
    ],
)
def test_a_wrong_value_breaks_its_rule_and_no_other(site, changes, expected):
    with Document(site, SECOND) as document:
        for path, value in changes.items():
            document.set(path, value)
    assert found(site) == expected


@pytest.mark.parametrize(("extra_mw", "sound"), [(2, True), (-2, False)])
def test_a_stated_surplus_has_a_sign(site, extra_mw, sound):
    with Document(site, SECOND) as document:
        document.set("units.Coal.power_mw.5", add(extra_mw))
        time = document.json["times"][5]
        document.set("shortfalls", [{"time": time, "requirement": "surplus", "amount": 2, "cause": "test"}])
        document.set("status", "shortfall")
    assert found(site) == (set() if sound else {("balance", "", 5)})


COAL = "Coal,coal,40,200,10,2,5000,,,8,8,1,1,60,60,"
GAS = "Gas,gas,10,60,10,6,50,80,12,2,2,5,5,,,5,120,"


@pytest.mark.parametrize(
    ("table", "old", "new", "rule", "asset"),
    [
        ("units", COAL, "Coal,coal,40,190,10,2,5000,,,8,8,1,1,60,60,", "capacity", "Coal"),
        ("units", COAL, "Coal,coal,40,200,10,2,5000,,,8,8,1,0.1,60,60,", "ramp", "Coal"),
        ("units", COAL, "Coal,coal,40,200,10,2,5000,,,8,8,0.1,1,60,60,", "ramp", "Coal"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,2,5,5,10,,5,120,", "start limit", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,2,5,5,,10,5,120,", "stop limit", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,20,2,5,5,,,5,120,", "minimum up time", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,60,5,5,,,5,120,", "minimum down time", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,60,5,5,,,5,120,", "backup", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,2,5,5,,,11,120,", "backup", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,2,5,5,,,5,2000,", "notice", "Gas"),
        ("units", GAS, "Gas,gas,10,60,10,6,50,80,99,2,2,5,5,,,5,120,", "start cost", ""),
        ("units", ",1200,,no", ",1200,,yes", "must run", "Steam"),
        ("units", "Mill,wood,5,5,10,1,0,,,0,0,,,,,,,,yes,online,24,\n", "", "assets", "Mill"),
        ("outages", "", "unit,start,end\nCoal,2101-06-01 05:30,2101-06-01 05:40\n", "outage", "Coal"),
        ("outages", "", "unit,start,end,available_mw\nCoal,2101-06-01 17:00,2101-06-01 18:00,150\n", "outage", "Coal"),
        ("outages", "", "unit,start,end\nWind,2101-06-01 05:00,2101-06-01 06:00\n", "plant", "Wind"),
        ("overrides", "", "unit,start,end,state\nSteam,2101-06-01 09:00,2101-06-01 10:00,online\n", "order", "Steam"),
        ("fuel_limits", "4000", "100", "fuel", "Pipe"),
        ("fuel_limits", "4000", "100", "reserve fuel", "Pipe"),
        ("storage", "10,40,20", "10,40,21", "start state", "Battery"),
        ("storage", "cost_per_mwh\nBattery,10,40,20,500", "min_mwh\nBattery,10,40,20,19", "reserve energy", "Battery"),
    ],
)
def test_a_plan_is_held_to_the_tables_stored_with_it(site, table, old, new, rule, asset):
    with Document(site, FIRST) as document:
        document.table(table, old, new)
    assert (rule, asset) in {each[:2] for each in found(site, FIRST)}


def test_the_tables_of_today_do_not_matter(site):
    (site / "units.csv").write_text("not,a\ntable")
    assert found(site) == set()


def test_reserve_needs_the_fuel_for_its_whole_duration(site):
    with Document(site, SECOND) as document:
        document.set("provenance.settings.reserve.fuel_duration_h", 24)
    assert {each[:2] for each in found(site)} == {("reserve fuel", "Pipe")}


def test_a_stop_that_a_known_order_will_cut_short_is_no_forced_one(site):
    with Document(site, SECOND) as document:
        document.table("units", GAS, "Gas,gas,10,60,10,6,50,80,12,2,12,5,5,,,5,120,")
        document.table("overrides", "", "unit,start,end,state\nGas,2101-06-03 04:00,2101-06-03 05:00,online\n")
    assert ("minimum down time", "Gas", 4) in found(site)


@pytest.mark.parametrize(("missing_mw", "expected"), [(0.0009, set()), (0.02, {("shortfall", "", 5)})])
def test_a_shortfall_under_a_kilowatt_need_not_be_stated(site, missing_mw, expected):
    with Document(site, SECOND) as document:
        held = document.json["held"]
        document.set("required.total_mw.5", held["spinning_mw"][5] + held["backup_mw"][5] + missing_mw)
    assert found(site) == expected
