"""What callers send, and the plainest answers. Every time carries its UTC offset."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from dayahead.daemon.site.entries import LONGEST_TEXT
from dayahead.system.assets import State

Text = Annotated[str, Field(max_length=LONGEST_TEXT)]
Number = Annotated[float, Field(strict=True)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class NewWindow(Body):
    unit: Text
    start: AwareDatetime
    end: AwareDatetime
    reason: Text = ""


class NewOutage(NewWindow):
    available_mw: Number = 0
    """Above 0 for a derate."""


class NewOverride(NewWindow):
    state: Literal["online", "backup", "off"]


class UnitState(Body):
    unit: Text
    time: AwareDatetime
    state: State
    power_mw: Number = 0
    since: AwareDatetime | None = None
    """When the unit last started or stopped."""


class NewMeasurement(Body):
    series: Text
    time: AwareDatetime
    """The start of the interval."""
    value: Number = Field(ge=-1e7, le=1e7)
    duration_min: int | None = Field(default=None, ge=1, le=24 * 60)
    """By default, the site's step."""


class NewApproval(Body):
    revision: int
    note: Text = ""


class Accepted(BaseModel):
    count: int


class Refusal(BaseModel):
    detail: str = Field(description="A line for each fault.")
