from pathlib import Path
from typing import Annotated

import typer

from dayahead.cli.common import SERVICE, SiteFolder

PANEL = SERVICE


def command(file: Annotated[Path, typer.Argument(help="A file made by `dayahead backup`.")], site: SiteFolder) -> None:
    """Bring a site back from its backup, into a new or empty folder.

    Example: `dayahead restore my-grid.zip my-grid`
    """
    from dayahead.daemon.backup import restore

    print(f"{site}: {restore(file, site)} files restored")
