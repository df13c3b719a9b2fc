from pathlib import Path
from typing import Annotated

import typer

from dayahead.cli.common import SERVICE, SiteFolder

PANEL = SERVICE


def command(site: SiteFolder, file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Copy a whole site into one file. The daemon may keep running.

    Example: `dayahead backup my-grid my-grid.zip`
    """
    from dayahead.daemon.backup import back_up

    print(f"{file}: {back_up(site, file)} files of {site}")
