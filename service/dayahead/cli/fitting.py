"""The options of the commands that fit models."""

import math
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


def place(latitude: float | None, longitude: float | None) -> tuple[float, float] | None:
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        raise InputError("give --latitude and --longitude together")
    return latitude, longitude


SeriesFile = Annotated[Path, typer.Argument(metavar="FILE", help="A table of series by time.", show_default=False)]
Latitude = Annotated[float | None, option("For the sun's place.", "X", min=-90, max=90, callback=finite)]
Longitude = Annotated[float | None, option("Likewise.", "Y", min=-180, max=180, callback=finite)]
Seed = Annotated[int, typer.Option(metavar="S", min=0, max=2**30, help="The same seed and data give the same models.")]
Effort = Annotated[
    float,
    typer.Option(
        metavar="X", min=0.01, max=10, callback=finite, help="Scales the work of fitting: 0.1 for a quick look."
    ),
]
