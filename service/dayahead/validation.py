"""The base of each section of settings or options, and the types that several of them use."""

from datetime import time
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict

from dayahead.errors import InputError


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def zone_named(name: str) -> ZoneInfo:
    """The IANA time zone of that name."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use an IANA name such as Europe/Madrid, or UTC") from None


def _local(clock: time) -> time:
    if clock.tzinfo is not None:
        raise ValueError('must be a local clock time such as "10:00"')
    return clock


def _zone(name: str) -> str:
    try:
        return zone_named(name).key
    except InputError as error:
        raise ValueError(str(error)) from None


LocalTime = Annotated[time, AfterValidator(_local)]
ZoneName = Annotated[str, AfterValidator(_zone)]
