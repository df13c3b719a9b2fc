from datetime import timedelta

import pytest

from dayahead.plan.boundary import starting_state
from dayahead.plan.document import Boundary, UnitStart
from dayahead.system.assets import State
from dayahead.system.events import Report
from dayahead.system.site import load_site
from tests.plan.report.synthetic import synthetic_plan
from tests.sites import write_site


@pytest.fixture
def start(tmp_path):
    """The start of `Base 1` (40 to 100 MW), planned online all the day before and to end at 120 MW."""
    plan = synthetic_plan(["Base 1"])
    running = plan.units["Base 1"].model_copy(update={"state": [State.ONLINE] * len(plan.times)})
    end = Boundary(units={"Base 1": UnitStart(online=True, for_h=50, power_mw=120)}, storage_mwh={})
    plan = plan.model_copy(update={"units": {"Base 1": running}, "end": end})
    site = load_site(write_site(tmp_path, zone=plan.timezone))
    day = site.day(plan.day) + 1

    def after(state, hours_before_midnight):
        report = Report("Base 1", day.start - timedelta(hours=hours_before_midnight), state, 50)
        found = starting_state(site, day.start, report.time, planned=plan.end, followed=plan, reports=[report])
        return found.units["Base 1"]

    return after


def test_a_unit_on_plan_starts_where_the_plan_ends_within_its_present_limits(start):
    assert start(State.ONLINE, 3) == UnitStart(online=True, for_h=50, power_mw=100)


def test_a_unit_that_tripped_starts_off_and_needs_its_notice(start):
    found = start(State.OFF, 3)
    assert (found.online, found.for_h, found.power_mw) == (False, 3, 0)
    assert found.ready_at is not None


def test_a_report_from_before_the_plan_is_no_news(start):
    assert start(State.OFF, 30).online
