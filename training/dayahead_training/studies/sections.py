"""The parts that every study file has."""

from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from dayahead.system.assets import WindFarm
from dayahead.validation import Section, ZoneName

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


Place = Annotated[Path, BeforeValidator(_beside_the_study)]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Positive = Annotated[float, Field(ge=1e-6, le=1e12, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Efficiency = Annotated[float, Field(ge=0.1, le=1, strict=True)]
Height = Annotated[float, Field(ge=1, le=500, strict=True)]
Seed = Annotated[int, Field(ge=0, strict=True)]


class Study(Section):
    format: int = FORMAT
    name: str = ""
    timezone: ZoneName | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone or "UTC")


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
