import ast
import shutil
from pathlib import Path

import pytest

import dayahead.audit
from tests.audit.published import FIRST, SECOND, Document, found, plan
from tests.sites import give_forecasts, write_site


def test_sound_plans_pass_and_the_command_says_what_it_checked(site, dayahead):
    done = dayahead("audit", site)
    assert done.status == 0
    assert done.out.startswith("2101-06-01, revision 1: can be run\n2101-06-02, revision 1: can be run\nChecked 2 days")
    assert "minimum times" in done.out and done.out.endswith("no violations.\n")


def test_a_violation_is_listed_if_its_day_is_in_the_range(site, dayahead):
    with Document(site, SECOND) as document:
        document.set("units.Mill.power_mw.5", 6)
    done = dayahead("audit", site, "--from", SECOND)
    assert done.status == 1
    assert "At 05:00 on 2101-06-02, Mill gives 6 MW with its reserve, above its capacity of 5 MW." in done.out
    assert dayahead("audit", site, "--to", FIRST).status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "2101-06-03"], "has no plan from 2101-06-03"),
        (["--from", "2101-06-02", "--to", "2101-06-01"], "--to: 2101-06-01 is before"),
        (["--to", "June"], "is not a date"),
    ],
)
def test_a_range_without_a_plan_is_an_input_error(site, dayahead, options, message):
    done = dayahead("audit", site, *options)
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize("damage", ["text", "short list", "no tables", "bad table", "settings", "continues itself"])
def test_a_damaged_plan_is_a_violation_and_the_other_days_are_still_checked(site, dayahead, damage):
    with Document(site, FIRST) as document:
        if damage == "short list":
            document.set("units.Coal.power_mw", [1])
        elif damage == "no tables":
            shutil.rmtree(document.folder / "tables")
        elif damage == "bad table":
            document.table("units", "40,200", "40,x")
        elif damage == "settings":
            document.set("provenance.settings.step_min", 7)
        elif damage == "continues itself":
            document.set("provenance.continues", {"revision": 1, "first": 3, "state": document.json["end"]})
    if damage == "text":
        (document.folder / "plan.json").write_text("{")
    done = dayahead("audit", site)
    assert done.status == 1
    assert "The plan for 2101-06-01 cannot be checked" in done.out and "2101-06-02, revision 1: can be run" in done.out


def test_the_plans_of_release_0_1_can_be_audited(tmp_path, dayahead):
    assert dayahead("restore", Path(__file__).parents[1] / "compatibility/site-0.1.zip", tmp_path / "site").status == 0
    done = dayahead("audit", tmp_path / "site")
    assert done.status == 0 and "2026-06-03, revisions 1, 2: can be run" in done.out


def test_the_tolerances_suit_an_island_with_a_small_currency(tmp_path):
    units = "name,min_mw,max_mw,cost_per_mwh,start_cost,initial_state\nDiesel,0.05,0.4,4e6,999999999.99,off\n"
    settings = "costs = { unserved_per_mwh = 1e10 }\nreserve = { largest_infeed_mw = 0 }\nlook_ahead_h = 0"
    site = give_forecasts(write_site(tmp_path, settings, units=units), FIRST, load_forecast_mw=0.21234567)
    plan(site, FIRST)
    assert found(site) == set()
    with Document(site, FIRST) as document:
        document.set("units.Diesel.power_mw.5", lambda mw: mw - 0.001)
        document.set("cost.start", lambda cost: cost - 5)
    assert found(site) == {("balance", "", 5), ("start cost", "", 0)}


def test_the_audit_shares_no_code_with_the_chain_or_the_model():
    allowed = ("audit", "system", "ledger", "plan.document", "plan.store", "amounts", "arrays", "errors", "validation")
    imported = set()
    for path in Path(dayahead.audit.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                within = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported |= {f"{within}{alias.name}." for alias in node.names}
    own = {name.removeprefix("dayahead.") for name in imported if name.startswith("dayahead.")}
    assert own and [name for name in own if not name.startswith(tuple(f"{each}." for each in allowed))] == []
