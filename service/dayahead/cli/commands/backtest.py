from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from dayahead.cli import reading
from dayahead.cli.common import MODELS, parse_day, require_outputs, say
from dayahead.cli.fitting import Effort, Seed, finite
from dayahead.errors import InputError

PANEL = MODELS


def _option(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False, **more)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of series by time.", show_default=False)],
    target: Annotated[str, _option("The column to forecast. All others are inputs.", "COLUMN")],
    kind: Annotated[Literal["load", "wind", "solar"], typer.Option(help="What that column is.")],
    timezone: Annotated[str, _option("The zone of the days, and of times without an offset.", "TZ")],
    test_from: Annotated[str, _option("The first day to forecast. Training ends before it.", "DAY")],
    test_to: Annotated[str, _option("The last day to forecast.", "DAY")],
    out: Annotated[Path, _option("Where to write the forecasts, as CSV.", "FILE")],
    report: Annotated[Path | None, _option("The HTML report; by default beside the CSV.", "FILE")] = None,
    country: Annotated[str | None, _option("For holidays and the weekend, such as ES.", "CC")] = None,
    latitude: Annotated[float | None, _option("For the sun's place.", "X", min=-90, max=90, callback=finite)] = None,
    longitude: Annotated[float | None, _option("Likewise.", "Y", min=-180, max=180, callback=finite)] = None,
    capacity: Annotated[float | None, _option("Of a plant, in the column's unit.", "C", callback=finite)] = None,
    ignore: Annotated[list[str] | None, _option("A column that is no input. Can be repeated.", "COLUMN")] = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    dates: reading.Dates = None,
    stamps: reading.Stamps = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
) -> None:
    """Train on a file's past, forecast each day of a test window from the day before, and score the result.

    Example: `dayahead backtest grid.csv --target load_mw --kind load --timezone Europe/Madrid --country ES
    --test-from 2025-01-01 --test-to 2025-12-31 --out load.csv`
    """
    from dayahead.system.targets import Region, country_code
    from dayahead.validation import zone_named

    first, last = parse_day(test_from, "--test-from"), parse_day(test_to, "--test-to")
    if last < first:
        raise InputError(f"--test-to: {last} is before --test-from")
    if (latitude is None) != (longitude is None):
        raise InputError("give --latitude and --longitude together")
    if capacity is not None and capacity <= 0:
        raise InputError("--capacity: must be above zero")
    try:
        region = Region(zone_named(timezone), country and country_code(country))
    except ValueError as error:
        raise InputError(f"--country: {error}") from None
    options = reading.series_options(timezone, dates, stamps, decimal, encoding, sheet)
    page = report or out.parent / f"{out.stem}.html"
    require_outputs({"--out": out, "--report": page}, [file])

    from dayahead_training.forecasting.file_backtest import Request, run

    request = Request(
        file, options, target, kind, region, first, last, capacity, latitude, longitude, ignore or (), seed, effort
    )
    print(run(request, out, page, say).summary())
    print(f"Forecasts: {out}\nReport: {page}")
