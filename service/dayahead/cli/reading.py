"""The options that decide how a file of series is read."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from dayahead.readers.options import SeriesOptions

_PANEL = "If the file can be read in two ways"
_CHOICE = "To choose from a file; each can be repeated"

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
OverrideZone = Annotated[
    bool, typer.Option("--override-zone", help="Disregard a zone that the file states.", rich_help_panel=_PANEL)
]
SkippedHour = Annotated[
    Literal["drop"] | None,
    typer.Option(help="Rows in the hour that the clocks skip are filler.", rich_help_panel=_PANEL),
]
Layout = Annotated[
    Literal["hour-columns", "series-columns"] | None,
    typer.Option(help="What numbered columns beside a date are.", rich_help_panel=_PANEL),
]
NoValue = Annotated[
    list[str] | None, typer.Option(metavar="TEXT", help="This stands for no value.", rich_help_panel=_PANEL)
]
Select = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN", help="Only this column of values.", rich_help_panel=_CHOICE)
]
Where = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Only these rows.", rich_help_panel=_CHOICE)
]
Label = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="This column names each row's series.", rich_help_panel=_CHOICE),
]


def series_options(
    timezone: Timezone, dates: Dates, stamps: Stamps, decimal: Decimal, encoding: Encoding, sheet: Sheet, **more: Any
) -> "SeriesOptions":
    from dayahead.readers.options import SeriesOptions
    from dayahead.validation import zone_named

    zone = zone_named(timezone).key if timezone else None
    given = {key: value for key, value in more.items() if value}
    return SeriesOptions(
        timezone=zone, dates=dates, stamps=stamps, decimal=decimal, encoding=encoding, sheet=sheet, **given
    )
