"""What is forecast, and the region whose calendar shapes it."""

import math
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from dayahead.system.assets import PvPlant, WindFarm

Kind = Literal["load", "wind", "solar", "other"]
USUAL_DELAY = timedelta(hours=1)


@dataclass(frozen=True)
class Target:
    """A series to forecast: a load, or what a plant could produce before any curtailment.

    The kind `other` (hydro, scheduled imports) has no learner: it follows its outside forecast or its recent days.
    """

    series: str
    kind: Kind
    inputs: dict[str, str] = field(default_factory=dict)
    """Weather variable (`temperature_c`, `ghi_wm2`, ...) to the series that holds it for this target."""
    outside: str | None = None
    """The series that holds a vendor's or the system operator's forecast of this target."""
    capacity_mw: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    physics: WindFarm | PvPlant | None = None
    delay: timedelta = USUAL_DELAY
    """For training and back-tests: how long before the issue time the measurements that are known then end."""

    @property
    def range_mw(self) -> tuple[float, float]:
        """What a forecast may say. Rooftop solar can take a load below zero, and an infeed is negative as an export."""
        most_mw = math.inf if self.kind == "load" else self.capacity_mw or math.inf
        return (0.0 if self.kind in ("wind", "solar") else -most_mw), most_mw


@dataclass(frozen=True)
class Region:
    zone: ZoneInfo
    country: str | None = None
    """An ISO 3166 code, which gives the public holidays and the weekend."""
    special_days: dict[date, str] = field(default_factory=dict)
    """The site's own days, each with a label; days of one label are taken to be alike."""


def country_code(text: str) -> str:
    """As `Region.country` holds it. Raises ValueError for a country whose calendar is not known."""
    import holidays

    if text.upper() not in holidays.registry.EntityLoader.get_country_codes():
        raise ValueError(f"{text!r} is not a country with a known calendar; use an ISO code such as ES")
    return text.upper()
