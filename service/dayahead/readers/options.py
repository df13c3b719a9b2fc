"""The choices for a file of series that can be read in more than one way."""

from typing import Literal
from zoneinfo import ZoneInfo

from dayahead.validation import Section, ZoneName


class SeriesOptions(Section):
    """Each is an option of `read` and `import`, and a key of a feed of tables and of a study's table."""

    timezone: ZoneName | None = None
    dates: Literal["day-first", "month-first"] | None = None
    stamps: Literal["start", "end"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    override_zone: bool = False
    """`timezone` holds even if the file states another."""
    skipped_hour: Literal["drop"] | None = None
    layout: Literal["hour-columns", "series-columns"] | None = None
    no_value: tuple[str, ...] = ()
    select: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    label: tuple[str, ...] = ()

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]

    def reading(self, timezone: str | None) -> "SeriesOptions":
        """These options alone, with `timezone` for the times of a table that is given none."""
        own = {key: getattr(self, key) for key in SeriesOptions.model_fields}
        return SeriesOptions(**own | {"timezone": self.timezone or timezone})
