from datetime import date

from benchmarks.network import basis_on, flow_error_mw, rts_site
from dayahead.chain import plan_from


def test_a_day_of_rts_gmlc_plans_untrained_and_its_flows_agree_with_pandapower(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("DAYAHEAD_SOLVER__GAP", "0.05")
    data = shared / "data" / "rts-gmlc"
    plan = plan_from(basis_on(rts_site(data, tmp_path), date(2020, 7, 15)))
    assert (plan.status, plan.solver.method, plan.notes) == ("ok", "milp", [])
    assert any(line.after_loss_of for line in plan.network.binding)
    assert len({prices[12] for prices in plan.prices_per_mwh.values()}) > 1
    assert flow_error_mw(data, plan) < 0.01
