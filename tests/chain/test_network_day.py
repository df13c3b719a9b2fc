"""A day with line outages, dated ratings and an interface, from the tables to the audit and the downloads."""

import io
import shutil

import openpyxl
import pytest

from dayahead.chain import make_plan, publish
from dayahead.errors import InputError
from dayahead.plan.render.report import render_html
from dayahead.plan.render.tables import plan_xlsx
from dayahead.plan.store import PlanStore
from dayahead.system.site import load_site
from tests.audit.published import FIRST, Document, at, found, plan
from tests.sites import give_forecasts, write_site

SETTINGS = """
look_ahead_h = 0
reserve = { policy = "fixed", largest_infeed_mw = 0, load_share = 0 }
report = { savings = false }
"""
BRANCHES = "name,from_bus,to_bus,limit_mw,emergency_mw,reactance_pu\n"
OUTAGES = "unit,start,end,available_mw\n"


def hours(first, end):
    return f"{FIRST} {first:02}:00,{FIRST} {end:02}:00"


TABLES = {
    "units": "name,bus,min_mw,max_mw,cost_per_mwh,initial_state\nCheap,a,0,300,10,online\nDear,b,0,90,40,online\n",
    "buses": "name,load_weight\na,0\nb,1\n",
    "branches": BRANCHES + "One,a,b,100,110,0.1\nTwo,b,a,100,110,0.1\n",
    "links": "name,from_bus,to_bus,limit_mw\nDC,a,b,20\n",
    "interfaces": "name,limit_mw\nCut,500\n",
    "interface_lines": "interface,line,factor\nCut,One,\nCut,Two,-1\nCut,DC,1\n",
    "outages": OUTAGES + f"One,{hours(2, 5)},\nTwo,{hours(3, 4)},\nDC,{hours(6, 7)},5\nTwo,{hours(8, 9)},70\n",
    "dated": f"name,column,start,end,value\nOne,limit_mw,{hours(10, 11)},40\nCut,limit_mw,{hours(12, 13)},75\n",
}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network") / "site"
    write_site(folder, SETTINGS, **TABLES)
    plan(give_forecasts(folder, FIRST, days=2, load_forecast_mw=150), FIRST)
    return folder


@pytest.fixture
def site(planned, tmp_path):
    return shutil.copytree(planned, tmp_path / "site")


def test_each_interval_keeps_to_its_own_topology_and_ratings(planned):
    made = PlanStore(planned).read(FIRST)
    expected = dict.fromkeys(range(24), 130) | {2: 120, 3: 20, 4: 120, 6: 115, 8: 90, 10: 100, 12: 75}
    assert made.units["Cheap"].power_mw == pytest.approx(list(expected.values()))
    assert made.network.imbalance_mw == {"b": [0, 0, 0, 40, *[0] * 20]}
    assert made.shortfalls[0].cause.startswith(
        "the island of b lacks 40 MW, with One, Two out and link DC at its limit"
    )
    assert any(text.startswith("From 03:00 to 04:00, the outage of One, Two cuts off") for text in made.warnings)
    assert found(planned) == set()


def test_the_report_and_the_workbook_show_the_ratings(planned):
    made = PlanStore(planned).read(FIRST)
    assert "Lines out or rerated" in render_html(made)
    rows = {(row[0][11:13], *row[1:]) for row in openpyxl.load_workbook(io.BytesIO(plan_xlsx(made)))["Network"].values}
    assert {("02", "One", "branch", 0, 0), ("06", "DC", "link", 5, 5), ("12", "Cut", "interface", 75, 75)} <= rows


def more_from_cheap(hour, *flows):
    """10 MW more cross from a to b, and the plan's flows say so truthfully."""
    changes = {"units.Cheap.power_mw": 10, "units.Dear.power_mw": -10} | {f"network.{k}.flow_mw": v for k, v in flows}
    return {f"{path}.{hour}": mw for path, mw in changes.items()}


BOTH = ("branches.One", 5), ("branches.Two", -5)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"network.branches.One.flow_mw.0": -1}, ("flow", "One", 0)),
        (more_from_cheap(0, *BOTH), ("line limit", "Two", 0)),
        (more_from_cheap(2), ("line limit", "Two", 2)),
        (more_from_cheap(3), ("balance", "b", 3)),
        (more_from_cheap(6, ("links.DC", 10)), ("line limit", "DC", 6)),
        (more_from_cheap(10, *BOTH), ("line limit", "One", 10)),
        (more_from_cheap(12, *BOTH), ("line limit", "Cut", 12)),
    ],
)
def test_the_audit_works_the_flows_out_again(site, changes, expected):
    with Document(site, FIRST) as document:
        for path, mw in changes.items():
            document.set(path, lambda value, mw=mw: value + mw)
    assert expected in found(site)


def test_a_plan_that_does_not_say_where_it_sheds_load_passes_the_audit(site):
    with Document(site, FIRST) as document:
        del document.json["network"]["imbalance_mw"]
    assert found(site) == set()


def test_a_replan_keeps_the_past_ratings_and_imbalances(site):
    (site / "outages.csv").write_text(OUTAGES + f"DC,{hours(20, 21)},\n")
    network = plan(site, FIRST, hour=14.5).network
    assert network.branches["One"].rating_mw == [100, 100, 0, 0, 0, *[100] * 5, 40, *[100] * 13]
    assert network.links["DC"].rating_mw == [*[20] * 6, 5, *[20] * 13, 0, 20, 20, 20]
    assert network.imbalance_mw == {"b": [0, 0, 0, 40, *[0] * 20]}
    assert found(site) == set()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"branches": BRANCHES + "One,a,b,9,9,0.1\nTwo,a,b,9,9,-0.1\n"}, "row 3.*reactances of One, Two cancel"),
        ({"branches": BRANCHES + "One,a,b,9,9,0.1\nTwo,a,b,9,9,0\n"}, "row 3, column reactance_pu: must not be 0"),
        ({"interface_lines": "interface,line\nCut,Three\n"}, "row 2, column line: there is no branch or link"),
        ({"interface_lines": "interface,line,factor\nCut,One,1\nCut,One,-1\n"}, "row 3.*One is in Cut already"),
        ({"interface_lines": "interface,line\n"}, "interfaces.csv, row 2.*Cut has no line"),
        ({"buses": "name,load_weight\na,0\nb,1\nc,1\n"}, "row 4.*joins c to a, and its island has no unit"),
    ],
)
def test_a_bad_network_is_refused_by_row(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        write_site(tmp_path, SETTINGS, **TABLES | tables)
        load_site(tmp_path)


@pytest.mark.parametrize("skip_solver", [None, "as a test"])
def test_hydro_and_ties_reach_the_flows_and_can_be_cut_off(tmp_path, skip_solver):
    tables = {
        "hydro": "name,bus,min_mw,max_mw\nDam,a,30,30\n",
        "ties": "name,bus,import_mw,export_mw,import_price_per_mwh\nBorder,b,15,0,1\n",
        "outages": TABLES["outages"] + f"DC,{hours(3, 4)},\n",
    }
    write_site(tmp_path, SETTINGS, **TABLES | tables)
    give_forecasts(tmp_path, FIRST, days=2, load_forecast_mw=150, dam_inflow_forecast_mw=30)
    site = load_site(tmp_path)
    made = publish(site, make_plan(site, FIRST, as_of=at(FIRST, -14), skip_solver=skip_solver))
    assert {bus: mw[3] for bus, mw in made.network.imbalance_mw.items()} == {"a": -30, "b": 45}
    assert found(tmp_path) == set()
