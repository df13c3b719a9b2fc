"""Synthetic replies, for what no recording shows."""

import io
import json
import zipfile
from datetime import date

import pandas as pd
import pytest

from dayahead.feeds.base import FeedError, Reply
from dayahead.feeds.registry import feed_type


def parse(kind, content, near=date(2026, 1, 31)):
    content = (
        content
        if isinstance(content, bytes)
        else (content if isinstance(content, str) else json.dumps(content)).encode()
    )
    return feed_type(kind).parse(Reply(content, near))


def load_document(*periods):
    text = "".join(
        f"<Period><timeInterval><start>2025-01-01T00:00Z</start><end>{end}</end></timeInterval><resolution>{step}"
        f"</resolution><Point><position>{position}</position><quantity>{value}</quantity></Point></Period>"
        for end, step, position, value in periods
    )
    unit = "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>A03</curveType>"
    return f"<GL_MarketDocument><type>A65</type><TimeSeries>{unit}{text}</TimeSeries></GL_MarketDocument>"


def test_of_two_resolutions_the_finer_holds_also_inside_a_zip():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("a.xml", load_document(("2025-01-01T01:00Z", "PT15M", 1, 5)))
        archive.writestr("b.xml", load_document(("2025-01-01T02:00Z", "PT60M", 1, 7)))
    assert parse("entsoe", stream.getvalue())["value"].tolist() == [5, 5, 5, 5, 7]


def test_hourly_nulls_are_absent_and_hub_wind_keeps_its_instant():
    hourly = {"time": ["2026-01-01T00:00", "2026-01-01T01:00"], "wind_speed_100m": [None, 36]}
    rows = parse("open-meteo", {"utc_offset_seconds": 0, "hourly_units": {"wind_speed_100m": "km/h"}, "hourly": hourly})
    assert rows.iloc[:, :3].to_numpy().tolist() == [[pd.Timestamp("2026-01-01 01:00Z"), "wind_speed_100m_ms", 10]]


def test_a_raw_taf_runs_into_the_next_month_beside_a_garbled_and_an_empty_report():
    text = "TAF OEJN 311700Z 3118/0124 30010KT CAVOK\n FM010630 VRB03MPS OVC010=\nTAF OERK 311700Z NIL=\nOEMA 319999Z ?"
    speed = parse("aviation", text).set_index(["series", "time"])["value"]["wind_speed_10m_ms"]
    assert (speed["2026-02-01 06:00"], speed["2026-02-01 07:00"], len(speed)) == (5.1444, 3, 30)


def test_wind_in_metres_a_second_is_taken_from_the_raw_text():
    report = {"icaoId": "UKBB", "obsTime": 1471546800, "wspd": 3, "rawOb": "METAR UKBB 181900Z 36003MPS 20/10 Q1014"}
    values = parse("aviation", [report]).set_index("series")["value"]
    assert (values["wind_speed_10m_ms"], values["humidity_pct"]) == (3, pytest.approx(52.5, abs=0.2))


def test_raw_reports_need_a_month():
    with pytest.raises(FeedError, match="--near"):
        parse("aviation", "METAR OEJN 060500Z 34008KT CAVOK 34/25 Q1002", None)


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("open-meteo", '{"hourly":{Unexpected error while streaming data: timeout', "streaming data: timeout"),
        ("entsoe", load_document(("2225-01-01T00:00Z", "PT1M", 1, 5)), "expands to more than the limit"),
        ("entsoe", load_document(("2025-01-01T01:00Z", "PT60M", 2, 5)), "is not a load"),
        ("entsoe", "<a>" * 100, "nested deeper"),
        ("entsoe", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("eia", {"error": "Invalid frequency", "code": 400}, "Invalid frequency"),
        (
            "eia",
            {"response": {"total": 1, "data": [{"period": "2025-01-01T00", "respondent": "A", "type": "D"}]}},
            "values",
        ),
        ("aviation", {"status": "error", "error": "Invalid ids"}, "Invalid ids"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 32 else "",
)
def test_an_error_inside_a_reply_is_an_error(kind, content, message):
    with pytest.raises(FeedError, match=message):
        parse(kind, content)


@pytest.mark.parametrize("kind", ["open-meteo", "entsoe", "eia", "aviation"])
@pytest.mark.parametrize("content", ["<html>Down</html>", "{}", "[1]", "null", b"\xff\x00"])
def test_something_else_is_refused(kind, content):
    with pytest.raises(FeedError):
        parse(kind, content)
