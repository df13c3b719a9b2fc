"""The keys of a hybrid plant's study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dayahead.readers.options import SeriesOptions
from dayahead.validation import Section
from dayahead_training.studies import sections
from dayahead_training.studies.sections import Amount, Efficiency, Height, Place, Positive, Seed, Share


class Wind(SeriesOptions, sections.PowerCurve):
    file: Place
    column: str = "wind_speed_ms"
    measured_at_m: Height | None = None
    capacity_mw: Amount
    cut_off_h: float = Field(default=168, gt=0, le=1e6)


class Storage(Section):
    power_mw: Amount
    energy_mwh: Amount
    smoothing_min: Positive
    recovery_h: Positive = 4
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95


class FlexibleLoad(Section):
    min_mw: Amount
    max_mw: Amount
    ramp_mw_per_min: Positive | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError("min_mw must be at most max_mw")
        return self


class Charging(Section):
    max_mw: Amount
    chargers: int = Field(default=10, ge=1, le=10**6)
    session_min: Positive = 30
    busy: Annotated[list[Share], Field(min_length=24, max_length=24)] = [0.5] * 24
    """The chance that a charger is in use, for each local hour."""


class Hybrid(sections.Study):
    model: Literal["hybrid"]
    years: int = Field(default=3000, ge=1, le=100_000, strict=True)
    seed: Seed = 0
    base_mw: Amount
    export_mw: Amount
    wind: Wind
    storage: Storage | None = None
    flexible_load: FlexibleLoad
    ev_charging: Charging | None = None
