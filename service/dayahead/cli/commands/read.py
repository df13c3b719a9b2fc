from pathlib import Path
from typing import Annotated

import typer

from dayahead.cli import reading
from dayahead.cli.common import DATA, parse_day, say

PANEL = DATA


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a saved reply.", show_default=False)],
    feed: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file is a reply of open-meteo, entsoe, eia or aviation.")
    ] = None,
    near: Annotated[str | None, typer.Option(metavar="DAY", help="When raw METAR or TAF text was saved.")] = None,
    timezone: reading.Timezone = None,
    dates: reading.Dates = None,
    stamps: reading.Stamps = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    override_zone: reading.OverrideZone = False,
    skipped_hour: reading.SkippedHour = None,
    layout: reading.Layout = None,
    no_value: reading.NoValue = None,
    select: reading.Select = None,
    where: reading.Where = None,
    label: reading.Label = None,
) -> None:
    """Show how a file is understood, as CSV: time (UTC, the interval's start), series, value.

    Example: `dayahead read scada.csv --timezone Asia/Riyadh`
    """
    import sys

    from dayahead.history.tidy import write_csv
    from dayahead.readers.series import read_series

    options = reading.series_options(
        timezone,
        dates,
        stamps,
        decimal,
        encoding,
        sheet,
        override_zone=override_zone,
        skipped_hour=skipped_hour,
        layout=layout,
        no_value=no_value,
        select=select,
        where=where,
        label=label,
    )
    if feed:
        from dayahead.feeds.saved import read_reply

        rows = read_reply(feed, file, parse_day(near, "--near") if near else None)
        remarks = ("the reply has no data: none is published, or the area or station is wrong",) * rows.empty
    else:
        table = read_series(file, options)
        rows, remarks = table.rows, table.remarks
    for remark in remarks:
        say(f"note: {remark}")
    write_csv(rows, sys.stdout)
