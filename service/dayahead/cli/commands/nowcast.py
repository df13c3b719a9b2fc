import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from dayahead.cli import reading
from dayahead.cli.common import MODELS, AsJson, parse_day, say
from dayahead.cli.fitting import Latitude, Longitude, SeriesFile, option, place
from dayahead.errors import InputError

if TYPE_CHECKING:
    from dayahead.forecast.nowcast.scoring import Score

PANEL = MODELS


@reading.with_flags
def command(
    file: SeriesFile,
    timezone: Annotated[str, option("The zone of the days, and of times without an offset.", "TZ")],
    test_from: Annotated[str, option("The first day to score. The fit ends before it.", "DAY")],
    solar: Annotated[str | None, option("The column of solar output.", "COLUMN")] = None,
    wind: Annotated[str | None, option("The column of wind output.", "COLUMN")] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    as_json: AsJson = False,
    *,
    options_in: reading.Options,
) -> None:
    """Score CARDS one step ahead on a file's solar and wind output and their sum, against persistence and plain AR.

    Example: `dayahead nowcast plant.csv --solar solar_mw --wind wind_mw --timezone Europe/Madrid
    --test-from 2025-10-01`
    """
    from dayahead.forecast.nowcast.scoring import nowcast_scores
    from dayahead.history.files import FileHistory, require_columns
    from dayahead.readers.series import read_series
    from dayahead.readers.units import heading
    from dayahead.system.targets import Kind, Target
    from dayahead.system.time import OperatingDay
    from dayahead.validation import zone_named

    zone, first, where = zone_named(timezone), parse_day(test_from, "--test-from"), place(latitude, longitude)
    given: dict[Kind, str | None] = {"solar": solar, "wind": wind}
    targets = [Target(heading(column).name, kind) for kind, column in given.items() if column]
    kinds = {target.series: target.kind for target in targets}
    if not targets or len(kinds) < len(targets):
        raise InputError("give --solar, --wind or both, each with a column of its own")
    found = read_series(file, options_in(timezone))
    require_columns(found.rows, file, [(f"--{kind}", column) for kind, column in given.items() if column])
    history = FileHistory.at_step_of(kinds, found.rows[found.rows["series"].isin(list(kinds))])
    if history.grid.step_h > 1 or history.grid.count < 2:
        raise InputError(f"{file}: a nowcast needs at least one value an hour")
    frame, rejected = history.screened(targets, zone)
    for remark in (*found.remarks, *rejected):
        say(f"note: {remark}")
    scores = nowcast_scores(frame[list(kinds)].rename(columns=kinds), OperatingDay(first, zone).start, where)
    if as_json:
        print(json.dumps([asdict(score) for score in scores]))
    else:
        print(f"{60 * history.grid.step_h:g} minutes ahead, from {first} on. The scores are fractions.")
        print(_table(scores))


def _table(scores: "list[Score]") -> str:
    lines = [f"{'Series':8}{'Intervals':11}{'Method':12}{'Count':>8}{'MeAPE':>8}{'MBE':>8}{'NRMSE':>8}"]
    for each in scores:
        cells = (f"{'-':>8}" if value is None else f"{value:z8.3f}" for value in (each.meape, each.mbe, each.nrmse))
        lines.append(f"{each.series:8}{each.intervals:11}{each.method:12}{each.count:8,}{''.join(cells)}")
    return "\n".join(lines)
