from datetime import UTC, datetime
from pathlib import Path

import pytest

from dayahead.errors import InputError
from dayahead.system.assets import CurvePoint, StartCost
from dayahead.system.site import load_site
from tests.sites import UNITS, write_site

ONE = "name,min_mw,max_mw,cost_per_mwh,initial_state"
BUSES = "name,load_weight\nA,1\nB,0\n"
BRANCHES = "name,from_bus,to_bus,limit_mw,reactance_pu\n"


def faults(folder):
    with pytest.raises(InputError) as caught:
        load_site(folder, needs_units=True)
    return [(Path(fault.file).name, fault.row, fault.column) for fault in caught.value.faults]


def test_a_heat_rate_and_a_fuel_price_give_the_cost_curve(tmp_path):
    units = """\
    name,min_mw,max_mw,heat_rate_gj_per_mwh,no_load_gj_per_h,fuel_price_per_gj,cost_per_mwh,initial_state,\
    start_cost,cold_start_cost,cold_after_h
    G,10,50,8,20,3,2,Online,100,300,12
    """
    (unit,) = load_site(write_site(tmp_path, units=units)).units
    assert unit.curve == (CurvePoint(10, 320, 100), CurvePoint(50, 1360, 420))
    assert unit.start_costs == (StartCost(0, 100), StartCost(12, 300))
    assert (unit.initial.online, unit.initial.power_mw) == (True, 10)


def test_a_listed_curve_may_come_in_any_order(tmp_path):
    curves = "unit,mw,cost_per_h\nG,50,900\nG,10,200\nG,30,500\n"
    (unit,) = load_site(write_site(tmp_path, units=f"{ONE}\nG,10,50,,off\n", curves=curves)).units
    assert [(point.mw, point.cost_per_h) for point in unit.curve] == [(10, 200), (30, 500), (50, 900)]


def test_check_lists_every_fault_at_once(tmp_path, dayahead):
    write_site(
        tmp_path,
        "step_min = 20\n[reserve]\npolcy = 'full'\n",
        units=f"{ONE}\nA,60,50,x,off\nB,-1,50,20,asleep\nA,1,2,3,off\n",
        wind="name,capacity\nW,10\n",
        storage="name,power_mw,energy_mwh,initial_mwh\nS,10,20,30\n",
    )
    assert faults(tmp_path) == [
        ("dayahead.toml", 2, None),
        ("dayahead.toml", 4, None),
        ("storage.csv", 2, "initial_mwh"),
        ("units.csv", 2, "cost_per_mwh"),
        ("units.csv", 2, "max_mw"),
        ("units.csv", 3, "min_mw"),
        ("units.csv", 3, "initial_state"),
        ("units.csv", 4, "name"),
        ("wind.csv", None, "capacity"),
        ("wind.csv", None, "capacity_mw"),
    ]
    outcome = dayahead("check", tmp_path)
    assert outcome.status == 2
    assert "units.csv, row 2, column max_mw: 50 is below min_mw (60)" in outcome.err
    assert "reserve.polcy: is not a setting; did you mean policy?" in outcome.err


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"units": f"{ONE}\n"}, ("units.csv", None, None)),
        ({"units": f"{ONE}\nG,10,50,,off\n"}, ("units.csv", 2, "heat_rate_gj_per_mwh")),
        ({"units": f"{ONE}\nG,10,inf,1,off\n"}, ("units.csv", 2, "max_mw")),
        ({"units": f"{ONE},initial_mw\nG,10,50,1,online,5\n"}, ("units.csv", 2, "initial_mw")),
        ({"units": f"{ONE},warm_after_h\nG,10,50,1,off,5\n"}, ("units.csv", 2, "warm_start_cost")),
        (
            {"units": f"{ONE}\nG,10,50,,off\n", "curves": "unit,mw,cost_per_h\nG,10,100\nG,30,700\nG,50,600\n"},
            ("curves.csv", 4, "cost_per_h"),
        ),
        (
            {"units": f"{ONE}\nG,10,50,,off\n", "curves": "unit,mw,cost_per_h\nG,10,100\nG,40,700\n"},
            ("curves.csv", 3, "mw"),
        ),
        ({"wind": "name,capacity_mw\nGas 1,10\n"}, ("wind.csv", 2, "name")),
        ({"wind": "name,capacity_mw,series\nW,10,load_mw\n"}, ("wind.csv", 2, "series")),
        ({"outages": "unit,start,end\nGas 9,2026-06-01 00:00,2026-06-02 00:00\n"}, ("outages.csv", 2, "unit")),
        ({"outages": "unit,start,end\nGas 1,2026-06-02 00:00,2026-06-01 00:00\n"}, ("outages.csv", 2, "end")),
        (
            {"overrides": "unit,start,end,state\nBase 1,2026-06-01 00:00,2026-06-02 00:00,backup\n"},
            ("overrides.csv", 2, "state"),
        ),
        ({"fuel_limits": "name,fuel,max_gj_per_day\nL,peat,10\n"}, ("fuel_limits.csv", 2, "fuel")),
        ({"units": f"{ONE},bus\nG,1,2,3,off,A\n", "buses": BUSES, "branches": BRANCHES}, ("buses.csv", 3, "name")),
        (
            {"units": f"{ONE},bus\nG,1,2,3,off,C\n", "buses": BUSES, "branches": BRANCHES + "L,A,B,10,0.1\n"},
            ("units.csv", 2, "bus"),
        ),
    ],
)
def test_a_fault_is_named_once_and_in_its_place(tmp_path, tables, fault):
    assert faults(write_site(tmp_path, **tables)) == [fault]


def test_times_in_tables_are_local(tmp_path):
    outages = "unit,start,end\nGas 1,2026-06-01 06:00,2026-06-01T12:00:00Z\n"
    (outage,) = load_site(write_site(tmp_path, zone="Asia/Riyadh", outages=outages)).outages
    assert (outage.start, outage.end) == (datetime(2026, 6, 1, 3, tzinfo=UTC), datetime(2026, 6, 1, 12, tzinfo=UTC))


def test_the_environment_overrides_one_setting_of_a_section(tmp_path, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_RESERVE__POLICY", "full")
    reserve = load_site(write_site(tmp_path, "[reserve]\npolicy = 'fixed'\nresponse_min = 7\n")).settings.reserve
    assert (reserve.policy, reserve.response_min) == ("full", 7)


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="has format 2"):
        load_site(write_site(tmp_path, "format = 2"))


def test_each_target_gets_the_weather_of_its_place(tmp_path):
    site = load_site(write_site(tmp_path, units=UNITS, wind="name,capacity_mw,weather\nCape Wind,10,cape\n"))
    load, wind = site.targets(["temperature_c", "price", "cape.wind_speed_100m_ms", "cape_wind_forecast_mw"])
    assert (load.inputs, load.outside) == ({"temperature_c": "temperature_c"}, None)
    assert wind.inputs == {"wind_speed_100m_ms": "cape.wind_speed_100m_ms"}
    assert (wind.series, wind.outside) == ("cape_wind_mw", "cape_wind_forecast_mw")


def test_a_key_in_the_settings_file_is_refused_without_being_shown(tmp_path, dayahead):
    write_site(tmp_path, '[feeds.eia]\nkind = "eia"\narea = "ERCO"\nkey = "not-for-backups"\n')
    outcome = dayahead("check", tmp_path)
    assert (outcome.status, "DAYAHEAD_FEEDS__EIA__KEY" in outcome.err) == (2, True)
    assert "not-for-backups" not in outcome.err


@pytest.mark.parametrize("price", ["1e308", "9" * 5000], ids=["overflowing", "too many digits"])
def test_an_absurd_number_in_the_settings_is_a_fault(tmp_path, price):
    ((file, *_),) = faults(write_site(tmp_path, f"[costs]\nco2_per_t = {price}\n"))
    assert file == "dayahead.toml"
