"""Finding which subdivision's holidays a load keeps, when only its country is given."""

import numpy as np
import pandas as pd

from dayahead.arrays import Floats
from dayahead.forecast.calendar import public_holidays
from dayahead.forecast.features.known import Timebase
from dayahead.system.time import DAY

_CONVINCING_SCORE = 4.0
"""In standard errors. High, as the best of some dozens of subdivisions is taken."""


def holidays_kept(country: str | None, load_mw: Floats, timebase: Timebase) -> str | None:
    """The subdivision on whose own holidays the load falls most clearly, or else the country."""
    if country is None or "-" in country:
        return country
    daily = pd.Series(load_mw).groupby(timebase.day).mean()
    dates = [timebase.first_date + int(day) * DAY for day in daily.index]
    years = dates[0].year, dates[-1].year
    national = public_holidays(country, *years)
    workdays = daily.set_axis(dates)[[day not in national and day.weekday() not in national.weekend for day in dates]]
    dip = (workdays.rolling(9, center=True, min_periods=3).median() - workdays).dropna()
    if not dip.std() > 0:
        return country
    dip = (dip / (1.25 * dip.abs().mean())).clip(-4, 4)
    scores = {country: _CONVINCING_SCORE}
    for subdivision in national.subdivisions:
        name = f"{country}-{subdivision}"
        if len(subdivision) <= 3 and len(own := dip[dip.index.isin(list(public_holidays(name, *years)))]):
            scores[name] = own.sum() / np.sqrt(len(own))
    return max(scores, key=lambda name: scores[name])
