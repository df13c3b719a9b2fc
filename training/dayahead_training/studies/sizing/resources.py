"""What a kW of PV and of wind gives in each hour: from a profile, or from the weather."""

import io
from dataclasses import dataclass
from datetime import time
from functools import cached_property
from zoneinfo import ZoneInfo

import pandas as pd

from dayahead.arrays import Floats
from dayahead.forecast.features.known import Timebase
from dayahead.forecast.features.weather import height_m
from dayahead.forecast.physics import pv_share, sun_position, wind_share
from dayahead.size_limits import read_bytes
from dayahead.system.assets import PvPlant
from dayahead.system.targets import Kind, Target
from dayahead.system.time import HOUR, Horizon
from dayahead_training.studies.sizing.hourly import by_calendar, completed, hourly
from dayahead_training.studies.sizing.settings import Profile, Pv, Weather, Wind
from dayahead_training.studies.sizing.site_series import site_total_mw
from dayahead_training.studies.tables import Tables

# By the key that names a table's column: pvlib's name for it, and the values that are not a code for "missing".
_VARIABLES = {
    "ghi_column": ("ghi", -50, 1600),
    "temperature_column": ("temp_air", -90, 65),
    "wind_column": ("wind_speed", 0, 90),
}
_MOST_LIGHT_AT_NIGHT = 0.03


@dataclass
class Resources:
    weather: Weather | None
    hours: Horizon
    tables: Tables

    def pv_share(self, pv: Pv) -> Floats:
        if pv.profile:
            return self._profile("pv.profile", pv.profile, "solar")
        latitude, longitude = self._place("latitude"), self._place("longitude")
        line = Timebase(self.hours, ZoneInfo("UTC"), time())
        sun = sun_position(Target("pv", "solar", latitude=latitude, longitude=longitude), line)
        assert sun is not None
        ghi_wm2 = self._variable("ghi_column").clip(min=0)
        if ghi_wm2[sun["zenith"].to_numpy() > 100].sum() > _MOST_LIGHT_AT_NIGHT * ghi_wm2.sum():
            raise self.tables.refusal("weather", "has sunshine at night; check its timezone, latitude and longitude")
        azimuth_deg = (180 if latitude >= 0 else 0) if pv.azimuth_deg is None else pv.azimuth_deg
        plant = PvPlant(pv.tilt_deg, azimuth_deg, 1.0, pv.temperature_coefficient_per_c, pv.soiling)
        return pv_share(plant, sun, ghi_wm2, self._variable("temperature_column"))

    def wind_share(self, wind: Wind, speed_ms: Floats | None = None) -> Floats:
        """At the weather's speeds, or at others from the same height."""
        if wind.profile:
            return self._profile("wind.profile", wind.profile, "wind")
        assert self.weather
        measured_at_m = self.weather.wind_height_m or height_m(self.weather.wind_column)
        return wind_share(wind.farm, self.wind_speed_ms if speed_ms is None else speed_ms, measured_at_m)

    @cached_property
    def wind_speed_ms(self) -> Floats:
        return self._variable("wind_column")

    def _profile(self, section: str, profile: Profile, kind: Kind) -> Floats:
        if profile.site:
            with self.tables.blaming(f"{section}.site"):
                mw, plants = site_total_mw(profile.site, kind, forecast=profile.forecast, series=profile.column)
            share = mw / (profile.capacity_mw or sum(plant.capacity_mw or 0 for plant in plants))
        else:
            assert profile.file and profile.column
            share = self.tables.column(section, profile.file, profile, profile.column) / (profile.capacity_mw or 1)
        if share.max() > 1.2:
            cause = (
                f"{profile.column or kind} reaches {share.max():g} times the capacity; give the plant's capacity here"
            )
            raise self.tables.refusal(f"{section}.capacity_mw", cause)
        share = share.where(share > -0.1).clip(lower=0)
        return hourly(share, self.hours, f"{section}.column", self.tables, any_year=profile.any_year)

    def _variable(self, key: str) -> Floats:
        assert self.weather
        name, low, high = _VARIABLES[key]
        if self._typical_year:
            series = self._typical_year[0][name]
            values = by_calendar(series.where(series.between(low, high)), self.hours)
            return completed(values, self.hours, f"weather.file ({name})", self.tables)
        series = self.tables.column("weather", self.weather.file, self.weather, getattr(self.weather, key), key)
        credible = series.where(series.between(low, high))
        return hourly(credible, self.hours, f"weather.{key}", self.tables, any_year=self.weather.any_year)

    def _place(self, key: str) -> float:
        if (given := getattr(self.weather, key)) is not None:
            return float(given)
        if self._typical_year is None:
            raise self.tables.refusal(f"weather.{key}", "is required, to place the sun for [pv]")
        return float(self._typical_year[1][key])

    @cached_property
    def _typical_year(self) -> tuple[pd.DataFrame, dict[str, float]] | None:
        """The hours, by their starts, and the header of a TMY3 or EPW file; None for any other table."""
        from pvlib import iotools

        assert self.weather
        with self.tables.blaming("weather.file"):
            text = read_bytes(self.weather.file).removeprefix(b"\xef\xbb\xbf").decode("latin-1")
        form = "EPW" if text.startswith("LOCATION,") else "TMY3" if "Date (MM/DD/YYYY),Time" in text[:500] else None
        if form is None:
            return None
        try:
            hours, header = (iotools.read_epw if form == "EPW" else iotools.read_tmy3)(io.StringIO(text, newline=None))
            hours = hours[[name for name, _, _ in _VARIABLES.values()]].apply(pd.to_numeric, errors="coerce")
            return hours.set_axis(hours.index - HOUR * (form == "TMY3")), header
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            cause = f"{self.weather.file} starts as {form} but is damaged: {str(error).splitlines()[0][:100]}"
            raise self.tables.refusal("weather.file", cause) from None
