"""The options that the study commands share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

import typer

from dayahead.errors import InputError

StudyFile = Annotated[
    Path | None, typer.Argument(metavar="[STUDY.toml]", help="Without it, the example study.", show_default=False)
]
Seed = Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same result.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report with plots, as HTML.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Examples = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Only write the example studies and their data here, to edit.")
]


def require_new_files(outputs: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """Refuse, before the work, an option that names a folder, an input or another option's file."""
    taken = {path.resolve() for path in inputs}
    for option, path in outputs.items():
        if path is None:
            continue
        if path.is_dir() or path.resolve() in taken:
            raise InputError(f"{option}: {path} is {'a folder' if path.is_dir() else 'in use here'}; name a new file")
        taken.add(path.resolve())
