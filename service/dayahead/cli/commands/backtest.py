from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from dayahead.cli import reading
from dayahead.cli.common import MODELS, parse_day, require_outputs, say
from dayahead.cli.fitting import (
    Budget,
    Effort,
    Latitude,
    Longitude,
    Members,
    Processes,
    Seed,
    SeriesFile,
    finite,
    option,
    place,
    require_tuning,
)
from dayahead.errors import InputError

PANEL = MODELS


@reading.with_flags
def command(
    file: SeriesFile,
    target: Annotated[str, option("The column to forecast. All others are inputs.", "COLUMN")],
    kind: Annotated[Literal["load", "wind", "solar"], typer.Option(help="What that column is.")],
    timezone: Annotated[str, option("The zone of the days, and of times without an offset.", "TZ")],
    test_from: Annotated[str, option("The first day to forecast. Training ends before it.", "DAY")],
    test_to: Annotated[str, option("The last day to forecast.", "DAY")],
    out: Annotated[Path, option("Where to write the forecasts, as CSV.", "FILE")],
    report: Annotated[Path | None, option("The HTML report; by default beside the CSV.", "FILE")] = None,
    country: Annotated[str | None, option("For holidays and the weekend, such as ES.", "CC")] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    capacity: Annotated[float | None, option("Of a plant, in the column's unit.", "C", callback=finite)] = None,
    ignore: Annotated[list[str] | None, option("A column that is no input. Can be repeated.", "COLUMN")] = None,
    lead_days: Annotated[int, typer.Option(metavar="N", min=1, max=7, help="How many days ahead to forecast.")] = 1,
    tune: Annotated[
        Literal["pso", "hho"] | None,
        typer.Option(help="Search the members' parameters, and compare with the defaults."),
    ] = None,
    budget: Budget = None,
    member: Members = None,
    processes: Processes = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    *,
    options_in: reading.Options,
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
    place(latitude, longitude)
    require_tuning(tune, {"--budget": budget, "--member": member, "--processes": processes})
    if capacity is not None and capacity <= 0:
        raise InputError("--capacity: must be above zero")
    try:
        region = Region(zone_named(timezone), country and country_code(country))
    except ValueError as error:
        raise InputError(f"--country: {error}") from None
    options = options_in(timezone)
    page = report or out.parent / f"{out.stem}.html"
    require_outputs({"--out": out, "--report": page}, [file])

    from dayahead_training.forecasting.file_backtest import Request, run
    from dayahead_training.forecasting.tuning import Tuning

    tuning = Tuning(tune, budget or Tuning.budget, tuple(member or ()), processes=processes) if tune else None
    request = Request(
        file, options, target, kind, region, first, last, capacity, latitude, longitude, ignore or (), seed, effort
    )
    print(run(replace(request, lead_days=lead_days, tuning=tuning), out, page, say).summary())
    print(f"Forecasts: {out}\nReport: {page}")
