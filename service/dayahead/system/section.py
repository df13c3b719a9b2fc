"""The base of each section of `dayahead.toml`, and the types that several sections use."""

from datetime import time
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

from dayahead.errors import InputError
from dayahead.system.time import zone_named


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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
