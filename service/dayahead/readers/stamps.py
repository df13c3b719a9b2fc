"""Dates and times as people spell them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from dayahead.readers.numbers import PLAIN_DIGITS

Order = Literal["day-first", "month-first"]
DAY_S = 86_400
EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?P<h>\d{1,2})(?P<mark>[abx](?=:))?"
    r"(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"\s*\(?(?:(?P<name>[a-z]{1,5}))?\s*(?:(?P<sign>[+-])(?P<oh>\d{1,2}):?(?P<om>\d\d)?)?\)?(?P<star>\*)?"
_MARKS = ("dst", "std", "a", "b", "x", "bis")
_FOREIGN_MONTHS = (
    "ene|gen|sty|oca",
    "fev|lut|sub",
    "mrz|mrt|maa",
    "abr|avr|kwi|nis",
    "mai|mag|mei|maj",
    "juin|giu|cze|haz",
    "juil|lug|lip|tem",
    "ago|aou|sie|agu",
    "set|wrz|eyl",
    "okt|ott|out|paz|eki",
    "lis|kas",
    "dez|dic|gru|des|ara",
)
"""How the months' names begin in other languages, where that is not as in English."""
_TIME = re.compile(_CLOCK + _ZONE)
_RANGE = re.compile(r"(.*?\d:\d\d.*?)\s+(?:-|\N{EN DASH}|to)\s+.*\d:\d\d.*|(\d\d?:\d\d)-\d\d?:\d\d")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ])\s*(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d{1,2})(?!\d)"
    r"\.?(?:t|,?\s+(?:at\s+)?|[_:]|$)"
)
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?:[t _:-]?(\d\d):?(\d\d)?:?(\d\d)?(z|[+-][\d:]+)?)?")


@dataclass(frozen=True)
class Day:
    """A date as days since 1970, read with the day first and with the month first; None where that is no date."""

    day_first: int | None
    month_first: int | None

    def read(self, order: Order | None) -> int | None:
        """Without an order, the date if there is only one that it can be."""
        if self.day_first is None or self.month_first is None:
            if order is None:
                return self.month_first if self.day_first is None else self.day_first
        elif order is None:
            return self.day_first if self.day_first == self.month_first else None
        return self.day_first if order == "day-first" else self.month_first


class Clock(NamedTuple):
    seconds: int
    """Since midnight, up to 24:00."""
    offset_s: int | None = None
    zone_name: str = ""
    """An abbreviation such as CEST, which only a time zone can give a meaning."""
    mark: str = ""
    """What sets one pass of the repeated hour apart, as in `2A:00` or `02:00 DST`."""


def stamp(text: str) -> tuple[Day, Clock | None]:
    """A date with or without a time. Of a range, its start. Raises ValueError."""
    try:
        return _stamp(text, _start_of(text))
    except ValueError:
        return _stamp(text, _start_of(_in_english(text)))


def _stamp(text: str, plain: str) -> tuple[Day, Clock | None]:
    if found := _DATE.match(plain):
        rest = plain[found.end() :]
        if day := _day(*found.groups()):
            return day, clock(rest + ":00" if rest.isdigit() and len(rest) == 2 else rest) if rest else None
    elif (found := _COMPACT.fullmatch(plain)) and (day := _day(found[1], "-", found[2], found[3])):
        return day, clock(f"{found[4]}:{found[5] or '00'}:{found[6] or '00'}{found[7] or ''}") if found[4] else None
    elif re.fullmatch(r"\d{5}([.,]\d+)?(e0)?", plain) and 18_000 < (serial := float(plain.replace(",", "."))) < 80_000:
        # Excel's days: five decimals are good to a second, so those next to a whole minute are taken for it.
        exact = (serial - _EXCEL_EPOCH_DAYS) * DAY_S
        minute = round(exact / 60) * 60
        days, seconds = divmod(minute if abs(exact - minute) < 5 else round(exact), DAY_S)
        return Day(days, days), Clock(seconds)
    elif re.fullmatch(r"1\d{9}(\d{3})?(\.0+)?", plain):
        days, seconds = divmod(int(plain[:10]), DAY_S)
        return Day(days, days), Clock(seconds, 0)
    raise ValueError(f"{text[:40]!r} is not a date and time; write it like 2026-06-01 14:00")


@lru_cache(maxsize=4096)
def clock(text: str) -> Clock:
    """A time of day, with its offset or zone if it has one. Raises ValueError."""
    found = _TIME.fullmatch(_start_of(text)) or _TIME.fullmatch(_start_of(_in_english(text)))
    if found:
        hour, minute, second = int(found["h"]), int(found["m"] or 0), float((found["s"] or "0").replace(",", "."))
        possible = minute < 60 and second < 60 and (hour <= 12 or not found["half"])
        hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
        seconds, name = hour * 3600 + minute * 60 + round(second), (found["name"] or "").removesuffix("uhr")
        offset = int(found["oh"] or 0) * 3600 + int(found["om"] or 0) * 60
        if possible and seconds <= DAY_S and offset <= 15 * 3600:
            if found["sign"] or name in ("z", "utc", "gmt"):
                return Clock(seconds, -offset if found["sign"] == "-" else offset)
            if name in _MARKS:
                return Clock(seconds, mark=name)
            return Clock(seconds, None, name.upper(), found["mark"] or found["star"] or "")
    raise ValueError(f"{text[:40]!r} is not a time of day; write it like 14:00")


def order_of(days: Iterable[Day]) -> Order | None:
    """The order that some of the dates prove and none contradicts."""
    proofs = {day.day_first is None for day in days if None in (day.day_first, day.month_first)}
    return None if len(proofs) != 1 else "month-first" if proofs.pop() else "day-first"


def instants(days: int, time: Clock, zone: ZoneInfo) -> list[datetime]:
    """The instants that a stamp can mean: none if the clocks skipped it, two if they repeated it."""
    wall = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days, time.seconds)
    if time.offset_s is not None:
        return [wall - timedelta(seconds=time.offset_s)]
    local = {wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    real = [each for each in sorted(local) if each.astimezone(zone).replace(tzinfo=UTC) == wall]
    return [each for each in real if time.zone_name in ("", each.astimezone(zone).tzname())]


def _in_english(text: str) -> str:
    """`2026年6月1日 14時` and `1 de junio de 2026 14h` in forms that are read."""
    plain = unicodedata.normalize("NFKC", text[:100]).lower()
    plain = re.sub(r"\s*[年月년월]\s*", "-", re.sub(r"\s*[日일]\s*", " ", plain))
    plain = re.sub(r"\s*[時时시点h]\s*(?:(\d\d?)[分분]|$)(?<!\dth)", lambda found: f":{found[1] or 0:0>2}", plain)
    plain = re.sub(r"[\u0300-\u036f]|\b(de|a las|um)\s", "", unicodedata.normalize("NFD", plain.replace("~", " - ")))
    for month, foreign in zip(_MONTHS, _FOREIGN_MONTHS, strict=True):
        plain = re.sub(rf"(?<![a-z])({foreign})[a-z]*", month, plain)
    return re.sub(r"^(\d\d?)([a-z]{3})(\d{4}|\d\d)(?!\d)", r"\1-\2-\3", plain)


def _start_of(text: str) -> str:
    plain = (text if text.isascii() else text.translate(PLAIN_DIGITS)).strip().lower()
    span = _RANGE.fullmatch(plain) if " " in plain or len(plain) < 12 else None
    return (span[1] or span[2]) if span else plain


@lru_cache(maxsize=16_384)
def _day(first: str, separator: str, second: str, third: str) -> Day | None:
    if len(first) == 4 and first.isdigit():
        readings = [(first, second, third)] * 2
    elif first.isalpha():
        readings = [(third, first, second)] * 2
    elif second.isalpha():
        readings = [(third, second, first)] * 2
    else:
        readings = [(third, second, first), (third, first, second)]
    day = Day(*(_days(*reading) for reading in readings))
    if separator == "." and day.day_first is not None:  # nobody writes the month first with dots
        return Day(day.day_first, day.day_first)
    return None if day == Day(None, None) else day


def _days(year: str, month: str, day: str) -> int | None:
    try:
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        found = date(full_year, _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day))
    except ValueError:
        return None
    return (found - EPOCH).days if 1900 < found.year < 2200 else None
