from pathlib import Path
from typing import Annotated

import typer

from dayahead.cli import reading
from dayahead.cli.common import STUDIES, require_outputs, say
from dayahead.cli.studies import Report, Seed
from dayahead.errors import InputError
from dayahead.files import write_atomically

PANEL = STUDIES


@reading.with_flags
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of measured wind.", show_default=False)],
    column: Annotated[str, typer.Option("--column", metavar="COLUMN", help="Its column of wind speed.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write: .csv, .csv.gz or .parquet.")],
    count: Annotated[int, typer.Option(metavar="N", min=1, max=20_000, help="How many scenarios.")] = 100,
    seed: Seed = 0,
    cut_off_h: Annotated[float, typer.Option(metavar="H", help="Slower swings are kept from history.")] = 168,
    drift: Annotated[bool, typer.Option("--drift", metavar="", help="Let monthly and yearly means vary.")] = False,
    report: Report = None,
    timezone: reading.Timezone = None,
    *,
    options_in: reading.Options,
) -> None:
    """Draw synthetic wind speeds that share a measured series' seasons and statistics.

    Example: `dayahead scenarios mast.csv --column wind_speed_80m_ms --count 100 --seed 1 --out years.parquet`
    """
    from dayahead.readers.series import read_series
    from dayahead.system.time import HOUR
    from dayahead_training.columns import column_of
    from dayahead_training.scenarios.generator import fit_generator, screen_wind_speeds
    from dayahead_training.scenarios.output import write_scenarios
    from dayahead_training.scenarios.report import render_html, summary

    if not out.name.lower().endswith((".csv", ".csv.gz", ".parquet")):
        raise InputError(f"--out: {out} must end in .csv, .csv.gz or .parquet")
    if not 0 < cut_off_h <= 1e6:
        raise InputError(f"--cut-off-h: {cut_off_h:g} is not a number of hours from above 0 to a million")
    require_outputs({"--out": out, "--report": report}, [file])
    table = read_series(file, options_in(timezone))
    history, notes = screen_wind_speeds(column_of(table, str(file), column))
    for note in (*table.remarks, *notes):
        say(f"note: {note}")
    generator = fit_generator(history, cut_off_h * HOUR, drift=drift)
    comparison = write_scenarios(generator, count, seed, out, say)
    print(summary(comparison))
    if report:
        say("sweeping the cut-off for the report")
        write_atomically(report, render_html(generator, comparison, dict(comparison.sweep(seed, drift=drift)), notes))
