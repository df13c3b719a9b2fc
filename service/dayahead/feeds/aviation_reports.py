"""METAR and TAF, as aviationweather.gov's JSON or as raw text. Of a TAF, the prevailing conditions are kept."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import pandas as pd
from metar_taf_parser.parser.parser import MetarParser, TAFParser

from dayahead.feeds.base import BadReply, FeedError, Reply
from dayahead.feeds.documents import expecting, load_json
from dayahead.history.tidy import tidy
from dayahead.readers.units import KNOT_MS
from dayahead.system.time import DAY, HOUR

Conditions = dict[str, float]
"""NaN for what a report says is absent or undefined, such as a variable wind's direction."""
_COVER_PCT = {"FEW": 18.75, "SCT": 43.75, "BKN": 75.0, "OVC": 100.0, "OVX": 100.0, "VV": 100.0}
_SPEEDS_MS = {"KT": KNOT_MS, "MPS": 1.0, "KM/H": 1 / 3.6}
_LONGEST_TAF = 2 * DAY
_MOST_REPORTS = 20_000
_REPORT_START = r"(?=\b[A-Z][A-Z0-9]{3} \d{6}Z\b)"


@dataclass(frozen=True)
class _Value:
    station: str
    time: datetime
    conditions: Conditions
    issued: datetime | None = None
    """Of a forecast."""


def reports_in(reply: Reply) -> pd.DataFrame:
    """Tidy rows named `STATION.variable`. An observation holds over a forecast, as a later forecast does."""
    content = reply.content.removeprefix(b"\xef\xbb\xbf").strip()
    with expecting("METAR or TAF reports"):
        if content.startswith((b"[", b"{")):
            values = list(_from_json(load_json(content)))
        else:
            values = list(_from_text(content.decode(), reply.near))
        cells = [(f"{v.station}.{name}", v.time, x) for v in _best_last(values) for name, x in v.conditions.items()]
        rows = pd.DataFrame(cells, columns=["series", "time", "value"])
        rows = rows.drop_duplicates(["series", "time"], keep="last").sort_values("time", kind="stable")
        return tidy(rows["series"].to_numpy(), rows["time"], rows["value"], HOUR).round(4)


def _best_last(values: list[_Value]) -> list[_Value]:
    """Without what is forecast for an hour that was observed in it, or in the half hour before."""
    observed = [value for value in values if value.issued is None]
    seen = {
        (value.station, (value.time + shift).replace(minute=0, second=0), name)
        for value in observed
        for shift in (timedelta(), HOUR / 2)
        for name in value.conditions
    }
    forecasts = sorted((value for value in values if value.issued), key=lambda value: value.issued or value.time)
    return [
        replace(v, conditions={name: x for name, x in v.conditions.items() if (v.station, v.time, name) not in seen})
        for v in forecasts
    ] + observed


def _from_json(document: Any) -> Iterator[_Value]:
    if isinstance(document, dict):
        raise FeedError(f"aviationweather.gov says: {document['error']}")
    _require_few(document)
    for report in document:
        raw = report.get("rawTAF") or report.get("rawOb") or ""
        issued = datetime.fromisoformat(report["issueTime"]) if "fcsts" in report else _instant(report["obsTime"])
        if re.search(r"\dMPS\b", raw):  # whether the service turns these into knots is not known
            yield from _from_text(raw, issued.date())
        elif "fcsts" in report:
            groups = [group for group in report["fcsts"] if group.get("fcstChange") in (None, "FM", "BECMG")]
            changes = [
                (_instant(group.get("timeBec") or group["timeFrom"]), _json_conditions(group))
                for group in groups
                if not group.get("probability")
            ]
            yield from _prevailing(report["icaoId"], issued, changes, _instant(report["validTimeTo"]))
        else:
            air = _air(report.get("temp"), report.get("dewp"), report.get("altim"))
            yield _Value(report["icaoId"], issued, _json_conditions(report) | air)


def _json_conditions(group: dict[str, Any]) -> Conditions:
    covers = [cloud["cover"] for cloud in group.get("clouds") or ()] or [*filter(None, [group.get("cover")])]
    return _wind(group.get("wspd"), group.get("wgst"), group.get("wdir"), KNOT_MS) | _cloud(covers)


def _from_text(text: str, near: date | None) -> Iterator[_Value]:
    """One garbled report does not cost the others."""
    body = " ".join(re.sub(r"\b(METAR|SPECI|TAF|AMD|COR)\b|=", " ", text).split())
    reports = [report.strip() for report in re.split(_REPORT_START, body) if re.match(_REPORT_START, report)]
    if body and not reports:
        raise BadReply("the reply is not METAR or TAF reports")
    if reports and near is None:
        raise FeedError("raw reports state no month or year; give the day they were saved, like --near 2026-08-06")
    _require_few(reports)
    read = 0
    for report in reports:
        with suppress(ValueError, IndexError, TypeError, AttributeError):
            reader = _raw_taf if re.match(r"\S+ \S+ \d{4}/\d{4}", report) else _raw_metar
            yield from list(reader(report[:4000], near or date.min)) if not re.search(r"\b(NIL|CNL)\b", report) else ()
            read += 1
    if reports and not read:
        raise BadReply("none of the reports in the reply can be read")


def _raw_metar(text: str, near: date) -> Iterator[_Value]:
    metar = MetarParser().parse(text)
    air = _air(metar.temperature, metar.dew_point, metar.altimeter)
    yield _Value(metar.station, _on_day(near, metar.day, metar.time.hour, metar.time.minute), _parsed(metar) | air)


def _raw_taf(text: str, near: date) -> Iterator[_Value]:
    taf = TAFParser().parse(f"TAF {text}")
    changes = [(_on_day(near, taf.validity.start_day, taf.validity.start_hour), _parsed(taf))]
    near = changes[0][0].date()
    for trend in taf.trends:
        valid = trend.validity
        if trend.type.name == "FM":
            changes.append((_on_day(near, valid.start_day, valid.start_hour, valid.start_minutes), _parsed(trend)))
        elif trend.type.name == "BECMG" and not trend.probability:
            changes.append((_on_day(near, valid.end_day, valid.end_hour), _parsed(trend)))
    issued = _on_day(near, taf.day, taf.time.hour, taf.time.minute)
    return _prevailing(taf.station, issued, changes, _on_day(near, taf.validity.end_day, taf.validity.end_hour))


def _parsed(group: Any) -> Conditions:
    covers = [cloud.quantity.name for cloud in group.clouds] + ["CAVOK"] * bool(group.cavok)
    covers += ["VV"] * (group.vertical_visibility is not None)
    wind = group.wind
    return _cloud(covers) | (_wind(wind.speed, wind.gust, wind.degrees, _SPEEDS_MS[wind.unit]) if wind else {})


def _prevailing(
    station: str, issued: datetime, changes: list[tuple[datetime, Conditions]], end: datetime
) -> Iterator[_Value]:
    """The conditions at the start of each hour. A gradual change counts once it is complete."""
    changes.sort(key=lambda change: change[0])
    start = changes[0][0].replace(minute=0, second=0)
    for hour in range(math.ceil(min(end - start, _LONGEST_TAF) / HOUR)):
        at = start + hour * HOUR
        held = [conditions for place, (since, conditions) in enumerate(changes) if since <= at or not place]
        yield _Value(station, at, {name: value for conditions in held for name, value in conditions.items()}, issued)


def _wind(speed: float | None, gust: float | None, direction: object, unit_ms: float) -> Conditions:
    if speed is None:
        return {}
    return {
        "wind_speed_10m_ms": speed * unit_ms,
        "wind_gust_10m_ms": gust * unit_ms if gust else math.nan,
        "wind_direction_10m_deg": direction if isinstance(direction, int | float) and speed else math.nan,
    }


def _cloud(covers: Iterable[str]) -> Conditions:
    """The middle of the eighths that the fullest layer stands for. High cloud goes unreported."""
    shares = [_COVER_PCT.get(cover, 0.0) for cover in covers]
    return {"cloud_cover_pct": max(shares)} if shares else {}


def _air(temperature_c: float | None, dew_point_c: float | None, pressure_hpa: float | None) -> Conditions:
    air = {"temperature_c": temperature_c, "dew_point_c": dew_point_c, "pressure_msl_hpa": pressure_hpa}
    if temperature_c is not None and dew_point_c is not None:
        air["humidity_pct"] = round(min(100, 100 * _saturation(dew_point_c) / _saturation(temperature_c)), 1)
    return {name: value for name, value in air.items() if value is not None}


def _saturation(celsius: float) -> float:
    """Vapour pressure over its value at 0 °C, by the Magnus formula."""
    return math.exp(17.625 * celsius / (243.04 + celsius))


def _instant(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _on_day(near: date, day: int, hour: int, minute: int = 0) -> datetime:
    """In whichever month puts that day closest to `near`. The hour may be 24."""
    days = (near + shift * DAY for shift in sorted(range(-31, 32), key=abs))
    found = [each for each in days if each.day == day]
    return datetime.combine(found[0], time(), UTC) + timedelta(hours=hour, minutes=minute)


def _require_few(reports: list[Any]) -> None:
    if len(reports) > _MOST_REPORTS:
        raise FeedError(f"the reply has more than the limit of {_MOST_REPORTS:,} reports")
