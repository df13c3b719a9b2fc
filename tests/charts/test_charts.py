import html
import json
import re
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead.charts import Axis, Band, Series, StateGroup, StateRow, chart, number, ranking, state_grid
from dayahead.charts.axes import Scale
from dayahead.system.time import OperatingDay

ABC = Axis.of_names("abc")
MARKUP = "<img src=x>'\"{{ 1 }}"


def paths(drawn):
    return re.findall(r'<path class="[^"]+" d="([^"]*)"', drawn)


def readings(drawn):
    return json.loads(html.unescape(re.search("data-readings='([^']*)'", drawn)[1]))


def madrid(day):
    times = OperatingDay(day, ZoneInfo("Europe/Madrid")).horizon(timedelta(hours=1)).times
    return Axis.of_times(times, "Europe/Madrid")


@given(st.floats(-1e9, 1e9), st.floats(0, 1e9))
def test_a_scale_covers_its_values_with_a_few_ticks(low, span):
    scale = Scale.covering(low, low + span)
    assert 0 <= scale.depth(low + span) <= scale.depth(low) <= 100
    assert 2 <= len(scale.ticks) <= 9
    assert len({number(tick, scale.decimals) for tick in scale.ticks}) == len(scale.ticks)


def test_the_repeated_hour_is_told_apart():
    axis = madrid(date(2026, 10, 25))
    assert axis.labels[1:5] == ["01:00", "02:00 CEST", "02:00 CET", "03:00"]
    assert axis.ticks[:2] == [(0, "00:00"), (4, "03:00")]


def test_the_skipped_hour_has_no_slot():
    assert madrid(date(2026, 3, 29)).labels[:3] == ["00:00", "01:00", "03:00"]


def test_areas_stack_and_negative_ones_hang_below_zero():
    areas = [Series("a", [10]), Series("b", [30]), Series("c", [-10])]
    drawn = chart("t", Axis.of_names("x"), "MW", areas=areas, stepped=True)
    assert paths(drawn) == ["M0,60 1,60 1,80 0,80Z", "M0,0 1,0 1,60 0,60Z", "M0,100 1,100 1,80 0,80Z"]
    assert readings(drawn)["values"] == [["-10.0"], ["30.0"], ["10.0"]]


def test_a_missing_value_is_a_gap_and_not_a_zero():
    drawn = chart("t", ABC, "MW", lines=[Series("a", [1000, None, 2000])], bars=[Series("b", [5, float("nan"), 5])])
    assert [path.count("M") for path in paths(drawn)] == [2, 2]
    assert readings(drawn)["values"][1] == ["1,000", "–", "2,000"]


def test_long_numbers_get_a_wider_margin():
    small, large = (chart("Cost", ABC, "USD", bars=[Series("a", [1, 2, top])]) for top in (12_000, 42_000_000))
    assert ("frame wide" in small, "frame wide" in large) == (False, True)


def test_a_chart_of_nothing_says_so():
    assert "no values" in chart("t", ABC, "MW", lines=[Series("a", [None] * 3)])
    assert "no values" in chart("t", Axis.of_times([], "UTC"), "MW", areas=[Series("a", [])])
    assert "no values" in ranking("t", {}, "%")


def test_a_series_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="2 values for an axis of 3"):
        chart("t", ABC, "MW", lines=[Series("a", [1, 2])])


def test_a_bar_at_its_limit_is_marked_in_words():
    drawn = ranking("t", {"a": 104, "b": 99.9999, "c": 50}, "%", limit=100)
    assert re.findall(r"(\w+) limit", drawn) == ["over", "at"]


def test_a_group_counts_the_states_of_its_units():
    rows = [StateRow("a", ["online", "online", "off"], [5, 6, 0]), StateRow("b", ["backup"] * 3, [9] * 3)]
    assert list(rows[0].stretches()) == [("online", 0, 2), ("off", 2, 1)]
    assert list(StateGroup("g", rows).stack()) == [
        ("online", 0, 2, 0.5, 0.5),
        ("backup", 0, 2, 0, 0.5),
        ("backup", 2, 1, 0.5, 0.5),
    ]


def test_names_stay_text():
    axis = Axis.of_names([MARKUP], MARKUP)
    row = StateRow(MARKUP, ["off"], [0], MARKUP, MARKUP, MARKUP)
    drawn = chart(MARKUP, axis, MARKUP, lines=[Series(MARKUP, [1])], bands=[Band(MARKUP, [0], [2])])
    assert readings(drawn)["labels"] == [MARKUP]
    for fragment in drawn, ranking(MARKUP, {MARKUP: 1}, MARKUP), state_grid(MARKUP, axis, [StateGroup(MARKUP, [row])]):
        assert "<img" not in fragment
        assert "&lt;img src=x&gt;&#39;&#34;{{ 1 }}" in fragment


def test_an_axis_counts_in_billions_while_its_readings_stay_whole():
    drawn = chart("Cost", ABC, "IRR", bars=[Series("a", [1e9, 2e9, 2_400_000_000])])
    assert ">billion IRR<" in drawn
    assert ">2.5<" in drawn
    assert "2,400,000,000" in drawn


def test_a_small_flat_series_fills_its_chart():
    assert Scale.covering(0.004, 0.004).labels == ["0.000", "0.001", "0.002", "0.003", "0.004"]
