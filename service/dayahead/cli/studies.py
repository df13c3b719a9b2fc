"""The options that the study commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[
    Path | None, typer.Argument(metavar="[STUDY.toml]", help="Without it, the example study.", show_default=False)
]
Seed = Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same result.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report with plots, as HTML.")]
Examples = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Only write the example studies and their data here, to edit.")
]
