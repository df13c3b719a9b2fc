"""What kind of day each is: weekday, weekend, public holiday, Hijri season, the site's own special days."""

from datetime import date
from functools import lru_cache

import holidays
import numpy as np
from hijridate import Gregorian
from holidays.groups import IslamicHolidays

from dayahead.arrays import Floats, Mask
from dayahead.errors import InputError
from dayahead.forecast.features.known import Rows, Timebase
from dayahead.system.targets import Region
from dayahead.system.time import DAY

SIMILAR_WITHIN_DAYS = 15
_MARGIN = SIMILAR_WITHIN_DAYS + 1
_HIJRI_SEASONS = {
    "ramadan": (9, 1, 30),
    "late_ramadan": (9, 20, 30),
    "eid_al_fitr": (10, 1, 4),
    "hajj": (12, 5, 14),
    "eid_al_adha": (12, 9, 13),
}
"""Month, first day and last day."""


class Days:
    """Arrays by day, reaching past both ends of a timebase. `of_row` indexes them."""

    def __init__(self, timebase: Timebase, region: Region) -> None:
        dates = [timebase.first_date + each * DAY for each in range(-_MARGIN, timebase.day[-1] + 3)]
        self.of_row: Rows = timebase.day + _MARGIN
        self.weekday: Rows = np.array([day.weekday() for day in dates])
        public = public_holidays(region.country, dates[0].year, dates[-1].year)
        self.holiday: Mask = np.array([day in public for day in dates])
        self.weekend: Mask = np.isin(self.weekday, list(public.weekend))
        self.off: Mask = self.holiday | self.weekend
        self.bridge: Mask = ~self.off & np.roll(self.off, 1) & np.roll(self.off, -1)
        self.seasons: dict[str, Mask] = {
            "year_end": np.array([not (1, 2) < (day.month, day.day) < (12, 24) for day in dates]),
            "year_end_eve": np.array([(day.month, day.day) in ((12, 24), (12, 31)) for day in dates]),
            "year_end_feast": np.array([(day.month, day.day) in ((12, 25), (1, 1)) for day in dates]),
        }
        if region.country is None or isinstance(public, IslamicHolidays):
            self.seasons |= _hijri_seasons(dates)
        self.labels: dict[str, Mask] = {
            label: np.array([region.special_days.get(day) == label for day in dates])
            for label in sorted(set(region.special_days.values()))
        }
        self._type = np.where(self.holiday, self._last_weekend_day(), np.where(self.weekend, self.weekday, -1))

    def unusual(self) -> Floats:
        """By row: 1 on a holiday or a special day, a half beside a holiday or at the year's end, else 0."""
        special = np.any([self.holiday, *self.labels.values()], axis=0)
        near = np.roll(self.holiday, 1) | np.roll(self.holiday, -1) | self.seasons["year_end"]
        return np.maximum(special, 0.5 * near)[self.of_row]

    def similar(self, count: int) -> list[Rows]:
        """By row: how many days back the latest whole known days of its type lie, the nearest first."""
        back = np.arange(2, SIMILAR_WITHIN_DAYS + 1)
        days = np.arange(len(self._type))[:, None]
        unlike = self._type[np.maximum(days - back, 0)] != self._type[days]
        nearest = back[np.argsort(unlike, axis=1, kind="stable")]
        alike = np.maximum((~unlike).sum(axis=1), 1)
        return [nearest[days[:, 0], np.minimum(rank, alike - 1)][self.of_row] for rank in range(count)]

    def _last_weekend_day(self) -> int:
        """A holiday is taken to be like it."""
        return int(self.weekday[self.weekend & ~np.roll(self.weekend, -1)][0])


@lru_cache(maxsize=128)
def public_holidays(country: str | None, first_year: int, last_year: int) -> holidays.HolidayBase:
    """`country` may name a subdivision too, as in AU-VIC."""
    if country is None:
        return holidays.HolidayBase()
    code, _, subdivision = country.upper().partition("-")
    try:
        return holidays.country_holidays(code, subdivision or None, years=range(first_year, last_year + 1))
    except NotImplementedError:
        raise InputError(f"no holidays are known for {country!r}; use an ISO 3166 code such as ES or AU-VIC") from None


def _hijri_seasons(dates: list[date]) -> dict[str, Mask]:
    month, day = np.array([_hijri(each) for each in dates]).T
    return {name: (month == of) & (first <= day) & (day <= last) for name, (of, first, last) in _HIJRI_SEASONS.items()}


def _hijri(day: date) -> tuple[int, int]:
    try:
        hijri = Gregorian.fromdate(day).to_hijri()
    except OverflowError:  # the Umm al-Qura tables cover 1924 to 2077
        return 0, 0
    return hijri.month, hijri.day
