"""The options of the commands that fit models."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from dayahead.errors import InputError


def finite(value: float | None) -> float | None:
    """A range lets NaN through."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


def option(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False, **more)


def tuning_option(text: str, metavar: str, **limits: Any) -> Any:
    return option(text, metavar, rich_help_panel="With --tune", **limits)


def require_tuning(tune: str | None, options: Mapping[str, object]) -> None:
    if tune is None and (given := [name for name, value in options.items() if value is not None]):
        raise InputError(f"{given[0]} is for tuning; add --tune pso or --tune hho")


def place(latitude: float | None, longitude: float | None) -> tuple[float, float] | None:
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        raise InputError("give --latitude and --longitude together")
    return latitude, longitude


SeriesFile = Annotated[Path, typer.Argument(metavar="FILE", help="A table of series by time.", show_default=False)]
Latitude = Annotated[float | None, option("For the sun's place.", "X", min=-90, max=90, callback=finite)]
Longitude = Annotated[float | None, option("Likewise.", "Y", min=-180, max=180, callback=finite)]
Budget = Annotated[int | None, tuning_option("Trials for each member of each series; 24 by default.", "N", min=2)]
Members = Annotated[list[str] | None, tuning_option("Tune only this member, such as svr. Can be repeated.", "NAME")]
Processes = Annotated[int | None, tuning_option("Local processes; by default one a core.", "N", min=1, max=256)]
Seed = Annotated[int, typer.Option(metavar="S", min=0, max=2**30, help="The same seed and data give the same models.")]
Effort = Annotated[
    float,
    typer.Option(
        metavar="X", min=0.01, max=10, callback=finite, help="Scales the work of fitting: 0.1 for a quick look."
    ),
]
