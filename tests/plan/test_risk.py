"""The loss-of-load figure and the stress test of whole plans."""

from datetime import UTC, date, datetime

from pytest import approx

from dayahead.chain import make_plan
from dayahead.system.site import load_site
from tests.sites import give_forecasts, write_site

DAY, ISSUED = date(2024, 6, 3), datetime(2024, 6, 2, 10, tzinfo=UTC)
SETTINGS = """look_ahead_h = {}
[report]
savings = false
[reserve]
policy = "fixed"
load_share = 0
largest_infeed_mw = {}
"""


def planned(folder, load_mw, max_mw, gj_per_day, look_ahead_h=0, reserve_mw=0):
    units = "name,fuel,min_mw,max_mw,heat_rate_gj_per_mwh,fuel_price_per_gj,initial_state,must_run\n"
    units += f"Engine,gas,0,{max_mw},10,2,online,yes\n"
    limits = f"name,fuel,max_gj_per_day\ncontract,gas,{gj_per_day}\n"
    write_site(folder, SETTINGS.format(look_ahead_h, reserve_mw), units=units, fuel_limits=limits)
    return make_plan(load_site(give_forecasts(folder, str(DAY), load_forecast_mw=load_mw)), DAY, as_of=ISSUED)


def test_what_a_fuel_limit_sheds_is_in_the_risk_and_in_every_stress_case(tmp_path):
    plan = planned(tmp_path, 100, 400, 20_000)
    assert sum(plan.unserved_mw) == approx(400, abs=0.01)
    assert plan.risk.loss_of_load_probability == 1
    assert plan.risk.expected_unserved_mwh >= 400
    assert min(case.worst_unserved_mw for case in plan.stress) == approx(max(plan.unserved_mw), abs=1e-3)


def test_an_hour_of_look_ahead_has_the_next_days_fuel_behind_its_reserve(tmp_path):
    plan = planned(tmp_path, 100, 400, 25_500, look_ahead_h=1, reserve_mw=100)
    assert plan.shortfalls == []
    assert not [warning for warning in plan.warnings if "looks short" in warning]
    assert plan.held.spinning_mw == approx([150] * 24)


def test_four_kilowatts_unserved_on_an_island_are_not_rounded_away(tmp_path):
    plan = planned(tmp_path, 0.4, 0.396, 1000)
    assert plan.stress[0].worst_unserved_mw == approx(0.004)
    assert plan.risk.loss_of_load_probability == 1
    assert plan.risk.expected_unserved_mwh >= 24 * 0.004
