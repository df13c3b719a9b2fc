"""What people are shown on a 400 kW island whose currency has ten-digit start costs."""

import io
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from markupsafe import Markup
from openpyxl import load_workbook

from dayahead.chain import make_plan, publish
from dayahead.chain.intraday import advise
from dayahead.history.store import History
from dayahead.plan.diff import compare
from dayahead.plan.render.report import render_html
from dayahead.plan.render.summary import changes, summary
from dayahead.plan.render.tables import plan_xlsx
from dayahead.system.site import load_site
from tests.sites import give_forecasts, write_site

DAY, ISSUED, NOW = date(2024, 6, 3), datetime(2024, 6, 2, 10, tzinfo=UTC), datetime(2024, 6, 3, 10, 20, tzinfo=UTC)
UNITS = """\
name,min_mw,max_mw,cost_per_mwh,start_cost,backup_notice_min,standby_cost_per_h,co2_t_per_mwh,initial_state
Diesel,0.1,0.41,300000000,1000000000,,0,0.7,online
Spare,0.01,0.04,400000000,1000000000,5,1000,0.8,backup
"""
SETTINGS = """\
[reserve]
policy = "fixed"
load_share = 0.1
largest_infeed_mw = 0
[costs]
currency = "IRR"
unserved_per_mwh = 1e12
spinning_short_per_mwh = 2e11
reserve_short_per_mwh = 1e11
[report]
savings = false
"""


@pytest.fixture
def site(tmp_path):
    return load_site(give_forecasts(write_site(tmp_path, SETTINGS, units=UNITS), DAY, load_forecast_mw=0.4))


@pytest.fixture
def plan(site):
    return publish(site, make_plan(site, DAY, as_of=ISSUED))


def expect_load(site, mw, known_at):
    times = pd.date_range(pd.Timestamp(DAY, tz="UTC"), periods=48, freq="h")
    tidy = pd.DataFrame({"time": times, "series": "load_forecast_mw", "value": mw, "known_at": known_at})
    History(site.folder / "history").add(tidy)


def test_the_summary_the_report_and_the_workbook_keep_the_figures(plan):
    said, page = summary(plan), Markup(render_html(plan).replace("<", " <")).striptags()
    assert "Peak load        0.4 MW" in said
    assert "giving up to 0.04 MW" in said
    assert "up to 0.36 MW unserved" in said
    assert "Peak load 0.4 MW" in page
    assert "Cost 2,880,024,000 IRR" in page
    cost = next(row[1] for row in load_workbook(io.BytesIO(plan_xlsx(plan)))["Summary"] if row[0].value == "cost, IRR")
    assert (cost.value, cost.number_format) == (plan.cost.total, "#,##0")


def test_a_difference_of_two_kilowatts_is_listed(site, plan):
    expect_load(site, 0.398, ISSUED)
    difference = compare(plan, make_plan(site, DAY, as_of=ISSUED))
    assert [(change.unit, change.energy_mwh) for change in difference.units] == [("Diesel", -0.048)]
    assert "Load             -0.048 MWh" in changes(difference)


def test_the_advice_calls_backup_for_kilowatts_and_says_what_is_left(site, plan):
    assert advise(site, NOW).calls == []
    expect_load(site, 0.475, NOW)
    advice = advise(site, NOW)
    assert [(call.unit, call.mw) for call in advice.calls] == [("Spare", 0.04)]
    assert (advice.deviation_mw[-1], advice.uncovered_mw[-1]) == (0.075, 0.025)
    assert "by up to 0.025 MW" in advice.replan
