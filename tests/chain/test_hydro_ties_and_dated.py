"""Hydro, ties and dated values from the tables to audited plans."""

from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from dayahead.audit import audit_site, check_plan
from dayahead.chain import make_plan, publish
from dayahead.chain.inquiry import WhatIf, explain, reproduce, what_if
from dayahead.chain.published import tables_of
from dayahead.chain.settlement import settle_day
from dayahead.daemon.site import outdated
from dayahead.errors import InputError
from dayahead.history.importing import import_rows
from dayahead.plan.diff import compare
from dayahead.plan.render.tables import plan_csv, plan_xlsx
from dayahead.system.events import Outage
from dayahead.system.site import load_site
from tests.sites import give_forecasts, give_measurements, wavering, write_site

DAY, START, HOUR = date(2026, 6, 1), datetime(2026, 6, 1, tzinfo=UTC), timedelta(hours=1)
SETTINGS = """\
look_ahead_h = 0
reserve = { policy = "fixed", load_share = 0, largest_infeed_mw = 0 }
report = { savings = false }
solver = { gap = 0.0001 }
"""
UNITS = """\
name,fuel,min_mw,max_mw,heat_rate_gj_per_mwh,fuel_price_per_gj,co2_t_per_mwh,initial_state
Coal,coal,20,100,10,2,1,online
Gas,Natural Gas,10,100,10,4,0,off
"""
DATED = "name,column,start,end,value,series\n"
HYDRO = "name,max_mw,reservoir_mwh,initial_mwh,final_mwh\nBig Dam,30,5000,2000,0\nWeir,40,,,\n"
TIES = "name,import_mw,export_mw,import_price_per_mwh,ramp_mw_per_min\nNorth,50,0,30,0.1\n"


def grid(folder, load_mw=80, settings=SETTINGS, **tables):
    write_site(folder, settings, **{"units": UNITS} | tables)
    give_forecasts(folder, DAY, load_forecast_mw=load_mw, big_dam_inflow_forecast_mw=10, weir_inflow_forecast_mw=5)
    return load_site(folder, needs_units=True)


def planned(site, days=0, as_of=None, **options):
    as_of = as_of or START + (24 * days - 12) * HOUR
    plan = make_plan(site, DAY + timedelta(days), as_of=as_of, **options)
    assert plan.solver.method == ("priority-list" if options else "milp"), plan.notes
    return publish(site, plan)


def window(name, column, first, last, value="", series=""):
    return (
        f"{name},{column},{(START + first * HOUR).isoformat()},{(START + last * HOUR).isoformat()},{value},{series}\n"
    )


def is_sound(site):
    return not [each for day in audit_site(site.folder) for each in day.violations]


@pytest.mark.parametrize("options", [{}, {"skip_solver": "asked"}])
def test_a_units_dated_limits_bind(tmp_path, options):
    rows = window("Gas", "must_run", 2, 6, "yes") + window("Gas", "min_mw", 4, 6, 35)
    rows += window("Coal", "max_mw", 8, 9, 50) + window("Coal", "max_mw", 12, 13, 130)
    plan = planned(grid(tmp_path, lambda t: 80 + 40 * (t.hour == 12), dated=DATED + rows), **options)
    least_mw, gas_mw = [0, 0, 10, 10, 35, 35, 0, 0, 30, 0, 0, 0, 0], plan.units["Gas"].power_mw[:13]
    assert all(mw >= least for mw, least in zip(gas_mw, least_mw, strict=True))
    assert options or gas_mw == pytest.approx(least_mw)
    assert plan.units["Coal"].power_mw[12] == pytest.approx(120)


def test_dated_prices_and_fuel_limits_bind(tmp_path):
    rows = window("natural_gas", "fuel_price_per_gj", 2, 4, 1) + window("co2", "co2_per_t", 6, 7, 50)
    rows += window("Coal", "cost_per_mwh", 10, 11, 100) + window("Pipe", "max_gj_per_day", 24, 48, 0)
    rows += window("Gas", "fuel_price_per_gj", 24, 48, 1)
    site = grid(tmp_path, dated=DATED + rows, fuel_limits="name,fuel,max_gj_per_day\nPipe,natural gas,1e6\n")
    plan = planned(site)
    assert [t for t, mw in enumerate(plan.units["Gas"].power_mw) if mw] == [2, 3, 6, 10]
    assert plan.cost.total == pytest.approx(80 * (20 * 20 + 2 * 10 + 2 * 40))
    assert not any(planned(site, 1).units["Gas"].power_mw)


def test_a_series_gives_a_dense_schedule_that_the_plan_records(tmp_path):
    site = grid(
        tmp_path, ties=TIES.replace("0.1", ""), dated=DATED + window("North", "import_price_per_mwh", 0, 48, "", "spot")
    )

    def store(values):
        times = pd.date_range(START, periods=len(values), freq="h")
        rows = pd.DataFrame({"time": times, "duration": HOUR, "series": "spot", "value": values})
        return import_rows(site, rows, START - 20 * HOUR)

    assert list(store([-5.0, 90.0] * 11).summary["used"]) == ["yes"]
    plan = planned(site)
    assert plan.ties["North"].power_mw == pytest.approx([50, 0] * 11 + [0, 0])
    assert plan.cost.ties == pytest.approx(-5 * 50 * 11)
    assert any("spot is missing for 2 h" in note for note in plan.notes)
    assert not list(outdated.in_tables(site, plan, tables_of(site, plan), START))
    store([7.0])
    assert list(outdated.in_tables(site, plan, tables_of(site, plan), START)) == [
        "the dated values have changed for North"
    ]
    assert not list(outdated.in_tables(site, plan, tables_of(site, plan), START + HOUR))
    assert reproduce(site, plan).cost == plan.cost


def test_levels_budgets_and_ramps_carry_across_a_replan_and_midnight(tmp_path):
    dated = DATED + window("North", "import_price_per_mwh", 24, 72, 500)
    site = grid(tmp_path, 200, hydro=HYDRO, ties=TIES, dated=dated)
    first = planned(site)
    assert first.hydro["Big Dam"].energy_mwh[-1] == pytest.approx(2000 + 240 - 720)
    assert sum(first.hydro["Weir"].power_mw) == pytest.approx(120)
    assert first.forecasts["net_load"].mw == first.load_mw
    (tmp_path / "outages.csv").write_text("unit,start,end\nBig Dam,2026-06-01 10:00,2026-06-01 14:00\n")
    site = load_site(tmp_path)
    again = planned(site, as_of=START + 11.5 * HOUR)
    assert again.opening.storage_mwh["Big Dam"] == pytest.approx(2000 + 120 - 300)
    assert sum(again.hydro["Weir"].power_mw) == pytest.approx(120)
    assert "Big Dam" in [change.unit for change in compare(first, again).units]
    second = planned(site, 1, as_of=START + 13 * HOUR)
    assert second.opening.storage_mwh["Big Dam"] == pytest.approx(again.hydro["Big Dam"].energy_mwh[-1])
    assert second.ties["North"].power_mw[:3] == pytest.approx([44, 38, 32])
    assert is_sound(site)
    assert "Big Dam,hydro" in plan_csv(second) and plan_xlsx(second)
    give_measurements(tmp_path, DAY, 24, load_mw=wavering(200), big_dam_inflow_mw=10, weir_inflow_mw=5)
    card = settle_day(site, DAY)  # the dam's first two hours out were not planned for
    assert card.cost - 10_000 * card.unserved_mwh == pytest.approx(again.cost.total, rel=0.03)


def test_a_level_that_was_read_replaces_the_planned_one(tmp_path):
    site = grid(tmp_path, 200, hydro=HYDRO, dated=DATED + window("Big Dam", "initial_mwh", 20, 21, 1000))
    planned(site)
    assert planned(site, 1).opening.storage_mwh["Big Dam"] == pytest.approx(1000 - 4 * 20)
    assert is_sound(site)


def test_a_grid_without_thermal_units_covers_its_largest_infeed(tmp_path):
    hydro = "name,max_mw,unit_mw,reservoir_mwh,initial_mwh,final_mwh\nBig Dam,200,40,9000,9000,0\n"
    settings = SETTINGS.replace(", largest_infeed_mw = 0", "")
    site = grid(tmp_path, settings=settings, units=UNITS.splitlines()[0], hydro=hydro, ties=TIES)
    plan = planned(site)
    assert (plan.status, plan.notes, set(plan.required.spinning_mw)) == ("ok", [], {40})
    assert not any(case.worst_unserved_mw for case in plan.stress)
    assert "would go unserved" in explain(site, plan, "Big Dam")
    without = what_if(site, plan, WhatIf(outages=[Outage("Big Dam", START, START + HOUR)]))
    assert "Big Dam is out" in without.shortfalls[0].cause
    assert planned(site, skip_solver="asked").status == "degraded"


def test_the_audit_finds_water_and_flow_that_are_not_there(tmp_path):
    storage = "name,power_mw,energy_mwh,initial_mwh\nStore,10,40,20\n"
    outages = "unit,start,end\nStore,2026-06-01 00:00,2026-06-01 06:00\n"
    site = grid(tmp_path, 200, hydro=HYDRO, ties=TIES, storage=storage, outages=outages)
    plan = planned(site)
    for part, field, value, rule in (
        (plan.hydro["Weir"], "energy_mwh", 500, "water"),
        (plan.hydro["Big Dam"], "power_mw", 31, "hydro output"),
        (plan.hydro["Big Dam"], "inflow_mw", 31, "inflow"),
        (plan.ties["North"], "power_mw", 20, "tie ramp"),
        (plan.ties["North"], "power_mw", 51, "tie limit"),
        (plan.storage["Store"], "power_mw", 1, "storage power"),
    ):
        values = getattr(part, field)
        kept, values[3] = values[3], value
        assert rule in {finding.rule for finding in check_plan(site, plan.model_copy(update={"revision": 0}))}
        values[3] = kept


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (window("Gass", "max_mw", 0, 1, 5), "row 2.*no asset, branch, fuel limit or fuel 'Gass'"),
        (window("Gas", "min_up_h", 0, 1, 5), "row 2.*cannot be dated; these can: min_mw"),
        (window("Gas", "max_mw", 0, 1, -5), "row 2.*'-5'"),
        (window("Gas", "must_run", 0, 1, "often"), "row 2.*'often'"),
        (window("Gas", "min_mw", 0, 1, 150), "row 2.*would be above max_mw"),
        (window("Gas", "max_mw", 0, 1), "row 2.*give this or a series"),
        (window("Big Dam", "final_mwh", 0, 1, 6000), "row 2.*outside"),
        (window("Weir", "final_mwh", 0, 1, 5), "row 2.*has no reservoir_mwh"),
        (window("Gas", "max_mw", 0, 9, 50) + window("Gas", "max_mw", 8, 10, 60), "row 3.*overlaps row 2"),
    ],
)
def test_a_bad_dated_row_is_named(tmp_path, rows, said):
    with pytest.raises(InputError, match=f"dated.csv.*{said}"):
        load_site(write_site(tmp_path, units=UNITS, hydro=HYDRO, dated=DATED + rows))
