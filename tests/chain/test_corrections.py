"""Corrections, from the ledger through the plan and its audit to the scorecard."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from dayahead.audit import audit_site, check_plan
from dayahead.chain import make_plan, publish
from dayahead.chain.inquiry import reproduce
from dayahead.chain.settlement import settle_day
from dayahead.ledger import Ledger, recovery
from dayahead.system.corrections import Correction
from dayahead.system.dated import Dated, DatedValue
from dayahead.system.events import Outage
from dayahead.system.site import load_site
from dayahead.system.time import Horizon
from tests.sites import give_forecasts, give_measurements, wavering, write_site

DAY = date(2026, 6, 1)


def at(hour):
    return datetime(2026, 6, 1, tzinfo=UTC) + timedelta(hours=hour)


def fix(kind, name, start, end, *values):
    return Correction(kind, name, at(start), at(end), values, "a reason", "amal")


@pytest.fixture
def site(tmp_path):
    tables = {
        "hydro": "name,max_mw,reservoir_mwh,initial_mwh\nRiver,20,,\nDam,20,500,400\n",
        "ties": "name,import_mw,export_mw,import_price_per_mwh\nNorth,30,30,1\n",
        "wind": "name,capacity_mw\nHill,40\n",
        "fuel_limits": "name,fuel,max_gj_per_day\nPipe,gas,90000\n",
    }
    write_site(tmp_path, "[report]\nsavings = false", **tables)
    flows = {"river_inflow_forecast_mw": 5, "dam_inflow_forecast_mw": 1, "hill_forecast_mw": 20}
    return load_site(give_forecasts(tmp_path, DAY, load_forecast_mw=200, **flows))


def test_every_kind_reaches_the_plan_its_audit_its_reproduction_and_the_scorecard(site):
    corrections = [
        fix("forecast_by_mw", "load", 8, 10.5, 20),
        fix("forecast_by_pct", "load_mw", 9, 10, 10),
        fix("forecast_mw", "load", 20, 22, 180, 190),
        fix("forecast_by_mw", "Hill", 3, 4, 100),
        fix("fixed_mw", "Gas 2", 12, 14, 33),
        fix("fuel_price", "coal", 0, 48, 3),
        fix("fuel_limit", "Pipe", 0, 24, 5000),
        fix("water_budget", "River", 0, 24, 48),
        fix("water_level", "Dam", 0, 24, 300),
        fix("tie_schedule", "North", 0, 2, 7, -5),
        fix("reserve_policy", "full", 0, 24),
    ]
    ledger = Ledger(site.folder)
    for each in corrections:
        ledger.corrections.enter(each, "amal", at(-20))
    plan = publish(site, make_plan(site, DAY, as_of=at(-14)))
    assert (plan.solver.method, plan.provenance.corrections, plan.required.policy) == ("milp", corrections, "full")
    assert [plan.load_mw[t] for t in (7, 8, 9, 10, 20, 21)] == pytest.approx([200, 220, 242, 210, 180, 190])
    assert plan.renewables["Hill"].available_mw[2:4] == [20, 40]
    assert plan.units["Gas 2"].power_mw[12:14] == pytest.approx([33, 33])
    assert sum(plan.hydro["River"].power_mw) == pytest.approx(48, abs=0.01)
    assert plan.hydro["Dam"].energy_mwh[-1] == pytest.approx(300 - 12)  # the look-ahead's inflow refills it
    assert plan.ties["North"].power_mw[:2] == pytest.approx([7, -5])
    assert not [line for line in plan.warnings if "entered" in line or "North" in line]

    ledger.corrections.cancel(1, "amal", datetime.now(UTC))
    again = reproduce(site, plan)
    assert (again.load_mw, again.cost.total) == (plan.load_mw, pytest.approx(plan.cost.total))
    rest = publish(site, make_plan(site, DAY, as_of=at(12.5)))
    assert (rest.solver.method, rest.units["Gas 2"].power_mw[13]) == ("milp", pytest.approx(33))
    assert [day.violations for day in audit_site(site.folder)] == [[]]
    forgetful = plan.model_copy(update={"provenance": plan.provenance.model_copy(update={"corrections": []})})
    assert sum(each.rule == "correction" for each in check_plan(site, forgetful)) == len(corrections)

    give_measurements(site.folder, at(-48).replace(tzinfo=None), 96, load_mw=wavering(200), hill_mw=wavering(35))
    scores = settle_day(site, DAY).corrections
    assert (scores["load_mw"].verdict, scores["load_mw"].intervals) == ("did not help", 5)
    assert (scores["hill_mw"].verdict, round(scores["hill_mw"].uncorrected_mae_mw)) == ("helped", 15)


def test_one_that_the_tables_no_longer_allow_is_left_out_with_a_note(site):
    Ledger(site.folder).corrections.enter(fix("fixed_mw", "Gas 1", 1, 2, 80), "amal", at(-20))
    plan = make_plan(site, DAY, as_of=at(-14), skip_solver="it is quicker")
    assert plan.provenance.corrections == []
    assert any("A correction is left out, as 80 is outside" in note for note in plan.notes)


def test_a_fixed_output_that_a_unit_cannot_reach_is_told_and_costs_no_plan(tmp_path):
    units = """\
        name,min_mw,max_mw,cost_per_mwh,min_down_h,ramp_down_mw_per_min,initial_state,initial_for_h,initial_mw
        Slow,40,200,20,4,0.3,online,24,190
        Cold,40,200,30,6,,off,1,
        Quick,10,400,60,1,,online,24,10
        """
    site = load_site(give_forecasts(write_site(tmp_path, units=units), DAY, load_forecast_mw=220))
    for each in fix("fixed_mw", "Slow", 0, 2, 40), fix("fixed_mw", "Cold", 0, 2, 200):
        Ledger(tmp_path).corrections.enter(each, "amal", at(-20))
    warnings = make_plan(site, DAY, as_of=at(-14), skip_solver="it is quicker").warnings
    assert "Cold is not at the MW that were entered for it in 00:00-02:00." in warnings
    assert any(line.startswith("Slow falls faster than its ramp allows") for line in warnings)


def test_an_entered_value_replaces_the_tables_for_its_window_only():
    tabled, entered = DatedValue("A", "max_mw", at(0), at(4), 10), DatedValue("A", "max_mw", at(1), at(2), 30)
    dated = Dated((tabled,), entered=(entered, replace(entered, start=at(3), end=at(5), value=20)))
    assert dated.values("A", "max_mw", 50, Horizon(at(0), timedelta(hours=1), 6)).tolist() == [10, 30, 10, 20, 20, 50]


def test_a_ledger_of_format_1_is_read_as_it_is_and_migrated_by_a_write(tmp_path):
    ledger = Ledger(tmp_path)
    outage = ledger.events.enter(Outage("A", at(0), at(1)), "amal", at(-1))
    with closing(sqlite3.connect(ledger.database.path)) as connection:
        connection.executescript("DROP TABLE corrections; PRAGMA user_version = 1")
    before = ledger.database.path.read_bytes()
    assert (ledger.corrections.entries(at(0)), ledger.caught_up(at(-2))) == ([], at(-1))
    assert ledger.database.path.read_bytes() == before
    entry = ledger.corrections.enter(fix("fixed_mw", "A", 0, 1, 5), "amal", at(-1))
    assert (ledger.corrections.entries(at(0)), ledger.events.entries(at(0))) == ([entry], [outage])


def test_a_destroyed_ledger_gets_its_corrections_back(tmp_path):
    ledger = Ledger(tmp_path)
    for mw in 5, 6:
        ledger.corrections.enter(fix("fixed_mw", "A", 0, 2, mw, 7), "amal", at(-2))
    ledger.corrections.cancel(1, "omar", at(-1))
    entries = ledger.corrections.entries(at(0))
    recovery.keep_witness(tmp_path, at(-1))
    ledger.database.path.write_bytes(b"not a database" * 100)
    recovery.recover(tmp_path, at(-1))
    assert ledger.corrections.entries(at(0)) == entries


@pytest.mark.parametrize("skip_solver", [None, "it is quicker"])
def test_a_ties_schedule_is_firm_but_yields_to_an_outage(tmp_path, skip_solver):
    ties = "name,import_mw,export_mw,import_price_per_mwh,ramp_mw_per_min,reserve_mw\nNorth,30,30,500,0.2,5\n"
    dated = "name,column,start,end,value\nNorth,scheduled_mw,2026-06-01 04:30,2026-06-01 08:00,-20\n"
    write_site(tmp_path, "[report]\nsavings = false", ties=ties, dated=dated)
    site, ledger = load_site(give_forecasts(tmp_path, DAY, load_forecast_mw=200)), Ledger(tmp_path)
    ledger.corrections.enter(fix("tie_schedule", "North", 6, 7, 25), "amal", at(-20))
    site = replace(site, outages=(Outage("North", at(7), at(8), "repair", 10),))
    plan = make_plan(site, DAY, as_of=at(-14), skip_solver=skip_solver)
    assert plan.ties["North"].power_mw[3:9] == pytest.approx([-8, -20, -20, 25, -10, 0], abs=0.01)
    assert [line for line in plan.warnings if "its schedule" in line] == [
        "North cannot keep its schedule in 07:00-08:00, as an outage or a limit leaves it less.",
        "North moves faster than its ramp allows to follow its schedule in 06:00-08:00.",
    ]
    assert not check_plan(site, plan)
    publish(site, plan)
    ledger.corrections.enter(fix("tie_schedule", "North", 21, 26, 30, -30, -30, 30, 10), "amal", at(20.2))
    rest = publish(site, make_plan(site, DAY, as_of=at(20.5), skip_solver=skip_solver))
    assert rest.ties["North"].power_mw[21:] == pytest.approx([30, -30, -30], abs=0.01)
    assert not check_plan(site, rest)
    plan.ties["North"].power_mw[5] = -19
    assert "tie schedule" in {each.rule for each in check_plan(site, plan)}
