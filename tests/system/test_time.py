from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from dayahead.system.time import HOUR, Horizon, OperatingDay

MADRID = ZoneInfo("Europe/Madrid")


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 6, 1), 24), (date(2026, 10, 25), 25)])
def test_a_day_has_the_hours_of_its_zone(day, hours):
    assert OperatingDay(day, MADRID).horizon(timedelta(minutes=15)).count == 4 * hours


def test_a_day_whose_midnight_is_skipped_starts_at_the_change():
    day = OperatingDay(date(2026, 9, 6), ZoneInfo("America/Santiago"))
    assert day.start == datetime(2026, 9, 6, 4, tzinfo=UTC)
    assert day.horizon(HOUR).count == 23


def test_the_plan_is_issued_on_the_day_before():
    assert OperatingDay(date(2026, 3, 29), MADRID).issued_at(time(10)) == datetime(2026, 3, 28, 9, tzinfo=UTC)


def test_durations_round_up_to_whole_intervals():
    horizon = Horizon(datetime(2026, 1, 1, tzinfo=UTC), timedelta(minutes=30), 4)
    assert [horizon.steps(hours) for hours in (0, 0.5, 2.2, -1)] == [0, 1, 5, 0]
