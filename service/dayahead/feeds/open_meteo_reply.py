"""Open-Meteo's replies."""

import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from dayahead.feeds.base import BadReply, FeedError
from dayahead.feeds.documents import expecting, load_json
from dayahead.history.tidy import joined, tidy
from dayahead.readers.units import Heading, heading
from dayahead.system.time import DAY, HOUR

_BLOCKS = {"hourly": HOUR, "minutely_15": HOUR / 4, "current": HOUR / 4, "daily": DAY}
_QUANTITIES = {
    "temperature_2m": "temperature",
    "relative_humidity_2m": "humidity",
    "dew_point_2m": "dew_point",
    "surface_pressure": "pressure",
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "wind_gusts_10m": "wind_gust_10m",
}
_OVER_PRECEDING = r"(?!.*_instant).*(radiation|irradiance|precipitation|^rain|showers|snowfall|gusts|sunshine|evapo)"
_RUN = r"_(previous_day\d|best_match|(icon|gfs|ncep|ecmwf|gem|jma|kma|ukmo|meteofrance|metno|knmi|dmi|bom|cma|era5)).*"
_UNITS = {"inch": Heading("mm", 25.4), "kn": heading("knots"), "wmo code": Heading(""), "": Heading("")}


def reason(content: bytes) -> str:
    return str(load_json(content)["reason"])


def places_in(content: bytes) -> list[pd.DataFrame]:
    """A tidy frame for each place, in the order of the request."""
    if re.search(rb'"latitude"\s*:\s*nan', content[:200]):
        raise FeedError("Open-Meteo does not cover this place: it answered with nan, which is not JSON")
    if failure := re.search(rb"Unexpected error while streaming data.{0,200}", content[-2000:]):
        raise BadReply(failure[0].decode(errors="replace"))
    document = load_json(content)
    with expecting("a forecast from Open-Meteo"):
        if isinstance(document, dict) and document.get("error"):
            raise FeedError(f"Open-Meteo says: {document['reason']}")
        return [joined(_series(place)) for place in (document if isinstance(document, list) else [document])]


def _series(place: dict[str, Any]) -> Iterator[pd.DataFrame]:
    offset = timedelta(seconds=place["utc_offset_seconds"])
    taken: set[str] = set()
    for block, step in _BLOCKS.items():
        if block not in place:
            continue
        times = _instants(np.atleast_1d(place[block]["time"]), offset)
        for variable, unit in place[f"{block}_units"].items():
            if variable in ("time", "interval") or unit in ("undefined", "iso8601", "unixtime"):
                continue
            converter = _UNITS.get(unit) or heading(unit)
            name = _name(variable, converter.name)
            name = f"{block}_{name}" if name in taken else name
            taken.add(name)
            starts = times - step if block != "daily" and re.match(_OVER_PRECEDING, variable) else times
            values = converter.convert(np.atleast_1d(np.array(place[block][variable], dtype=float)))
            yield tidy(name, starts, values.round(4), step)


def _instants(stamps: np.ndarray, offset: timedelta) -> pd.DatetimeIndex:
    """Labels carry one offset throughout, even across a clock change."""
    if stamps.dtype.kind in "if":
        return pd.to_datetime(stamps, unit="s", utc=True)
    return pd.to_datetime(stamps, format="ISO8601", utc=True) - offset


def _name(variable: str, unit: str) -> str:
    """`temperature_2m_previous_day1` is `temperature_c_previous_day1`."""
    run = re.search(_RUN, variable)
    quantity = variable[: run.start()] if run else variable
    for theirs, ours in _QUANTITIES.items():
        quantity = re.sub(f"^{theirs}", ours, quantity)
    return "_".join(filter(None, (quantity, unit))) + (run[0] if run else "")
