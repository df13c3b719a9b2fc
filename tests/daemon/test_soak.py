from datetime import timedelta

import pytest

from tests.daemon import soak
from tests.daemon.faults import FAULTS
from tests.daemon.rehearsal import CLOCK_CHANGE, rehearse
from tests.daemon.world import DAY


@pytest.mark.slow
def test_each_kind_of_fault_leaves_a_plan_in_time_and_raises_its_alerts(tmp_path, program):
    promtool = program("promtool")
    days = [day for count in (8, len(FAULTS) + 1) for day in soak.live(tmp_path, count, calm_days=0)]

    assert sorted(day["fault"] for day in days[1:]) == sorted(fault.__name__ for fault in FAULTS)
    assert {claim: failures for claim, failures in soak.verdict(tmp_path, promtool).items() if failures} == {}


@pytest.mark.slow
def test_six_bad_days_each_get_a_plan_by_the_deadline(tmp_path):
    troubles = ["", "webhook refuses", "hung solve", "", "feed down", "feed late"]
    days = rehearse(tmp_path, CLOCK_CHANGE - 2 * DAY, troubles)

    assert all(day.spare > timedelta() for day in days)
    assert [day.intervals for day in days] == [24, 24, 25, 24, 24, 24]
    assert [day.method for day in days] == ["milp", "milp", "priority-list", "milp", "milp", "milp"]
    assert [day.status for day in days] == ["ok", "ok", "degraded", "ok", "degraded", "degraded"]
    assert [day.revisions for day in days] == [1, 1, 2, 1, 1, 2]
    assert days[-1].resident_mb < 1.1 * days[1].resident_mb
