"""The options of the commands that fit models."""

import math
from typing import Annotated

import typer


def finite(value: float | None) -> float | None:
    """A range lets NaN through."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


Seed = Annotated[int, typer.Option(metavar="S", min=0, max=2**30, help="The same seed and data give the same models.")]
Effort = Annotated[
    float,
    typer.Option(
        metavar="X", min=0.01, max=10, callback=finite, help="Scales the work of fitting: 0.1 for a quick look."
    ),
]
