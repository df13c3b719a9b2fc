"""The quantile policy's requirement, on 220 MW of load and a 100 MW wind farm that have only outside forecasts."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from dayahead.chain import make_plan
from dayahead.chain.forecasting import forecast_day
from dayahead.chain.inputs.context import context_for
from dayahead.system.site import load_site
from tests.sites import give_forecasts, write_site

DAY, ISSUED = date(2024, 6, 3), datetime(2024, 6, 2, 10, tzinfo=UTC)
INFEED_MW = 100


def site_with(folder, wind_mw, **tables):
    settings = "[report]\nsavings = false\n[solver]\ngap = 0\n[reserve]\ncover = 'capacity'\n"
    write_site(folder, settings, wind="name,capacity_mw,single_infeed\nWind,100,no\n", **tables)
    return load_site(give_forecasts(folder, str(DAY), load_forecast_mw=220, wind_forecast_mw=wind_mw))


def expected(site):
    return forecast_day(context_for(site, DAY, ISSUED))


def test_with_all_wind_used_the_requirement_is_the_net_loads_quantile(tmp_path):
    site = site_with(tmp_path, 50)
    plan = make_plan(site, DAY, as_of=ISSUED)
    assert plan.renewables["Wind"].power_mw == pytest.approx([50] * 24)
    risk_mw = expected(site).forecast.net_load_error_mw(0.99)[:24]
    assert plan.required.total_mw == pytest.approx(INFEED_MW + risk_mw, abs=1e-3)


def test_wind_that_cannot_be_backed_is_curtailed_and_is_no_shortfall(tmp_path):
    """Without gas, four units give 30 MW of reserve each, of which the largest infeed takes 100."""
    units = "name,min_mw,max_mw,cost_per_mwh,ramp_up_mw_per_min,initial_state\n"
    units += "".join(f"Base {n},40,100,20,3,online\n" for n in range(4))
    site = site_with(tmp_path, 60, units=units)
    assert INFEED_MW + expected(site).forecast.net_load_error_mw(0.99).min() > 140
    plan = make_plan(site, DAY, as_of=ISSUED)
    assert plan.shortfalls == []
    assert max(plan.renewables["Wind"].power_mw) < 60


def test_a_farm_on_outage_leaves_the_loads_part_of_the_risk(tmp_path):
    site = site_with(tmp_path, 50, outages="unit,start,end\nWind,2024-06-03 00:00,2024-06-05 00:00\n")
    parts = expected(site).outlook.risk_mw
    assert parts["wind_mw"].min() > parts["load_mw"].max() > 5
    required_mw = make_plan(site, DAY, as_of=ISSUED).required.total_mw
    assert required_mw == pytest.approx(INFEED_MW + parts["load_mw"][:24], abs=0.01)


@pytest.mark.parametrize(("wind_mw", "sign"), [(90, -1), (10, 1)])
def test_a_winds_band_leans_away_from_the_nearer_limit(tmp_path, wind_mw, sign):
    quantiles = expected(site_with(tmp_path, wind_mw)).forecast.series["wind_mw"].quantiles
    assert 0 < quantiles[0.25].min() < quantiles[0.75].max() < 100
    assert np.all(sign * (quantiles[0.25] + quantiles[0.75] - 2 * wind_mw) > 1)
