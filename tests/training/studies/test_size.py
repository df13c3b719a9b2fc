import json

import numpy as np
import pytest

from dayahead_training.studies.sizing.run import read_case
from tests.training.studies.cases import simulated_lpsp, write_hours, write_study


@pytest.fixture
def size(dayahead, tmp_path, monkeypatch):
    monkeypatch.setattr("dayahead_training.studies.sizing.run.CURVE_LIMITS", (0.05,))
    write_hours(tmp_path)
    return lambda name, changes=(), *more: dayahead("size", write_study(tmp_path, name, changes), *more)


def test_the_example_runs_and_a_plain_simulation_confirms_its_lpsp(dayahead, tmp_path):
    outcome = dayahead("size", "--json", "--report", tmp_path / "report.html")
    result = json.loads(outcome.out)
    assert outcome.status == 0
    assert dayahead("size", "--examples", tmp_path).status == 0
    sizes = np.array([result["sizes"][name] for name in ("panels", "turbines", "batteries")])
    confirmed = simulated_lpsp(read_case(tmp_path / "off-grid.toml").problem, sizes)
    assert 0.009 < confirmed == pytest.approx(result["lpsp"], abs=1e-8) and confirmed <= 0.01
    assert result["annual_cost"] == pytest.approx(sum(result["cost_by_component"].values()))
    assert result["cost_per_kwh"] == pytest.approx(result["annual_cost"] / (6 * 8760 * (1 - result["lpsp"])))
    layouts = {name: each["design"]["annual_cost"] for name, each in result["layouts"].items()}
    assert list(layouts) == ["pv+wind+battery", "pv+battery", "wind+battery"]
    assert layouts["pv+wind+battery"] == min(layouts.values()) == result["annual_cost"]
    curve = [point["design"]["annual_cost"] for point in result["reliability_curve"]]
    assert curve == sorted(curve, reverse=True) and curve[0] > curve[-1]
    assert list(result["methods"]) == ["milp", "pso", "hho", "ga"]
    assert all(each["gap"] >= 0 for each in result["methods"].values())
    assert len(set(result["wind_years"]["lpsp"])) == 100
    assert "LPSP in synthetic wind years" in (tmp_path / "report.html").read_text()
    assert "already has off-grid.toml" in dayahead("size", "--examples", tmp_path).err


def test_a_swarm_s_result_shows_its_gap(size):
    result = json.loads(size("off-grid", {}, "--method", "hho", "--json").out)
    assert result["method"] == "hho" and result["lpsp"] <= 0.01
    optimum = result["methods"]["milp"]["annual_cost"]
    assert result["methods"]["hho"]["gap"] == pytest.approx(result["annual_cost"] / optimum - 1, abs=1e-8)


def test_the_capacity_model_serves_all_of_the_load(size, tmp_path):
    outcome = size("capacity", {"name": "<b>Town"}, "--report", tmp_path / "report.html")
    assert outcome.status == 0 and "0.000% of the load unserved" in outcome.out and "covers 10 days" in outcome.out
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;Town" in page and "<b>Town" not in page
    assert "is for the off-grid model" in size("capacity", {}, "--method", "pso").err


def test_a_design_that_lives_off_its_first_charge_is_flagged(size):
    outcome = size("off-grid", {"wind": None, "pv.max_count": 5})
    assert "lives off battery.initial_charge" in outcome.out and "is at pv.max_count = 5" in outcome.out


def test_a_fixed_cost_keeps_a_component_out(size):
    assert json.loads(size("capacity", {}, "--json").out)["sizes"]["pv_kw"] > 0
    result = json.loads(size("capacity", {"pv.fixed_cost": 1e10}, "--json").out)
    assert (result["layout"], result["cost_by_component"]["pv"]) == ("wind+battery", 0)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("off-grid", {"wind": None, "pv.max_count": 5, "battery.initial_charge": 0.2}, "limit is pv.max_count = 5"),
        ("off-grid", {"wind": None, "battery.initial_charge": 0.2}, "battery.initial_charge leaves nothing"),
        ("off-grid", {"wind": None, "battery.max_count": 2}, "battery.max_count = 2"),
        ("capacity", {"pv.max_kw": 10, "wind.max_kw": 20}, "limits are pv.max_kw = 10 and wind.max_kw = 20\n"),
        ("capacity", {"wind": None, "battery": None}, "there is no [battery]"),
        ("capacity", {"pv": None, "wind.losses": 1}, "no output in any hour"),
    ],
)
def test_a_demand_that_cannot_be_met_names_the_limit(size, name, changes, cause):
    outcome = size(name, changes)
    assert (outcome.status, outcome.out) == (1, "") and cause in outcome.err


@pytest.mark.parametrize(
    ("changes", "causes"),
    [
        (
            {"pv.prise": 1, "pv.price": None},
            ["pv.prise: is not a setting; did you mean price?", "pv.price: is required"],
        ),
        (
            {"finance.discount_rate": 5, "max_lpsp": "1%"},
            ["finance.discount_rate: must be less than 1", "max_lpsp: must"],
        ),
        ({"model": "hybrid"}, ["`dayahead hybrid`"]),
        ({"format": 2}, ["upgrade"]),
        ({"timezone": "Riyadh"}, ["timezone: 'Riyadh' is not a time zone"]),
        ({"load.file": "lost.csv"}, ["load.file:", "lost.csv: No such file"]),
        ({"load.file": "a" * 300}, ["load.file:", "too long"]),
        ({"load.file": "."}, ["load.file:", "Is a directory"]),
        ({"load.column": "lod_mw"}, ["load.column:", "did you mean load_mw?"]),
        ({"load.column": "temperature_c", "load.mean_kw": None}, ["load.unit: is required"]),
        ({"load.first_day": "2026-01-01"}, ["load: runs from 2025-02-28"]),
        ({"weather": None}, ["pv: needs [weather] or [pv.profile]", "wind: needs"]),
        ({"weather.longitude": -140}, ["sunshine at night"]),
        ({"weather.latitude": None}, ["weather.latitude: is required"]),
        ({"wind.cut_in_ms": 12}, ["wind: cut_in_ms must be below"]),
        ({"battery.initial_charge": 0.1}, ["battery.initial_charge: is below"]),
        ({"pv": None, "wind": None}, ["add [pv] or [wind]"]),
        ({"pv.profile": {"file": "hourly.csv", "column": "ghi_wm2"}}, ["pv.profile.capacity_mw:"]),
    ],
)
def test_a_fault_names_its_key_and_cause(size, changes, causes):
    outcome = size("off-grid", changes)
    assert outcome.status == 2 and "study.toml" in outcome.err
    assert [cause for cause in causes if cause not in outcome.err] == []


def test_the_report_never_replaces_an_input(size, tmp_path):
    assert size("off-grid", {}, "--report", tmp_path / "hourly.csv").status == 2
    assert (tmp_path / "hourly.csv").read_text().startswith("time,")
