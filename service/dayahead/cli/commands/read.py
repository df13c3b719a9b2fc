from pathlib import Path
from typing import Annotated

import typer

from dayahead.cli import reading
from dayahead.cli.common import DATA, say

PANEL = DATA


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a saved reply.", show_default=False)],
    timezone: reading.Timezone = None,
    dates: reading.Dates = None,
    stamps: reading.Stamps = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
) -> None:
    """Show how a file is understood, as CSV: time (UTC, the interval's start), series, value.

    Example: `dayahead read scada.csv --timezone Asia/Riyadh`
    """
    import sys

    from dayahead.history.tidy import write_csv
    from dayahead.system.tables.series import read_series

    table = read_series(file, reading.series_options(timezone, dates, stamps, decimal, encoding, sheet))
    for remark in table.remarks:
        say(f"note: {remark}")
    write_csv(table.rows, sys.stdout)
