"""The options that decide how a file of series is read."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from dayahead.readers.options import SeriesOptions

_PANEL = "If the file can be read in two ways"

Timezone = Annotated[
    str | None, typer.Option(metavar="TZ", help="The zone of times without an offset.", rich_help_panel=_PANEL)
]
Dates = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option(help="What 01/02/2026 means.", rich_help_panel=_PANEL)
]
Stamps = Annotated[
    Literal["start", "end"] | None, typer.Option(help="Which end of its interval a time is.", rich_help_panel=_PANEL)
]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.", rich_help_panel=_PANEL)]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250.", rich_help_panel=_PANEL)]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.", rich_help_panel=_PANEL)]


def series_options(
    timezone: Timezone, dates: Dates, stamps: Stamps, decimal: Decimal, encoding: Encoding, sheet: Sheet
) -> "SeriesOptions":
    from dayahead.readers.options import SeriesOptions
    from dayahead.validation import zone_named

    zone = zone_named(timezone).key if timezone else None
    return SeriesOptions(timezone=zone, dates=dates, stamps=stamps, decimal=decimal, encoding=encoding, sheet=sheet)
