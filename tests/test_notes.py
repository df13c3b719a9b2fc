from datetime import timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from dayahead.notes import Kind, Window, distinct, note, sentences

HOUR, MADRID = timedelta(hours=1), ZoneInfo("Europe/Madrid")
TIMES = pd.date_range("2025-10-25 23:00", periods=4, freq="h", tz="UTC")


def test_a_window_counts_its_own_hours_and_is_told_in_local_time_across_a_clock_change():
    whole, broken = (Window.over(times, HOUR, MADRID) for times in (TIMES, TIMES[[0, 3]]))
    assert f"{whole}" == "4 h from 2025-10-26 01:00 to 2025-10-26 04:00"
    assert f"{broken}" == "2 h between 2025-10-26 01:00 and 2025-10-26 04:00"


def test_a_name_with_braces_stays_text_within_a_clause():
    gap = note("{window}", Kind.OUTSIDE_PARTLY_MISSING, Window.over(TIMES, HOUR, MADRID))
    found = note("{0}", Kind.BASELINE_REPLACES_OUTSIDE, missing=gap, sources=["physics", "recent days"])
    assert str(found) == "{0}: the outside forecast {window} is missing for 4 h, so it follows physics and recent days."


def test_notes_that_read_the_same_are_told_once():
    ages = (timedelta(hours=30), timedelta(hours=30, minutes=5))
    stale = [note("coast", Kind.STALE_WEATHER, Window(TIMES[0], TIMES[0] + age, MADRID)) for age in ages]
    assert sentences(distinct(stale)) == ("The weather forecast for coast is stale: it is 30 h old.",)
