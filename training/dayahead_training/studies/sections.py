"""The parts that every study file has."""

from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from dayahead.errors import InputError
from dayahead.system.assets import WindFarm
from dayahead.system.section import Section
from dayahead.system.time import zone_named

FORMAT = 1


def _beside_the_study(name: object, info: ValidationInfo) -> Path:
    if not isinstance(name, str) or not name or "\0" in name:
        raise ValueError("must be a path in quotes")
    path = (info.context or {}).get("folder", Path()) / name
    try:
        path.stat()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}; a relative path starts from the study file's folder") from None
    return path


def _known_zone(name: str) -> str:
    try:
        zone_named(name)
    except InputError as error:
        raise ValueError(str(error)) from None
    return name


Place = Annotated[Path, BeforeValidator(_beside_the_study)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Positive = Annotated[float, Field(ge=1e-6, le=1e12, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Efficiency = Annotated[float, Field(ge=0.1, le=1, strict=True)]
Height = Annotated[float, Field(ge=1, le=500, strict=True)]
Seed = Annotated[int, Field(ge=0, strict=True)]


class Study(Section):
    format: int = FORMAT
    name: str = ""
    timezone: Zone | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone or "UTC")


class Reading(Section):
    """What settles a table that can be read in two ways, as the options of `dayahead read` do."""

    timezone: Zone | None = None
    dates: Literal["day-first", "month-first"] | None = None
    stamps: Literal["start", "end"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None


class PowerCurve(Section):
    hub_height_m: Height = WindFarm.hub_height_m
    cut_in_ms: Amount = WindFarm.cut_in_ms
    rated_ms: Positive = WindFarm.rated_ms
    cut_out_ms: Positive = WindFarm.cut_out_ms
    losses: Share = WindFarm.losses

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in_ms < self.rated_ms <= self.cut_out_ms:
            raise ValueError("cut_in_ms must be below rated_ms, and rated_ms at most cut_out_ms")
        return self

    @property
    def farm(self) -> WindFarm:
        return WindFarm(self.hub_height_m, self.cut_in_ms, self.rated_ms, self.cut_out_ms, self.losses)
