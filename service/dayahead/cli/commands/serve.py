from pathlib import Path
from typing import Annotated

import typer

from dayahead.cli.common import SERVICE, SiteFolder

PANEL = SERVICE


def command(
    site: SiteFolder,
    host: Annotated[str, typer.Option(help="Any but a loopback address needs tokens.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM chain.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, unless that file holds it.")] = None,
    root_path: Annotated[str, typer.Option(metavar="PATH", help="Serve under a sub-path, such as /dayahead.")] = "",
    standby_of: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Follow the backups in this folder, and serve them read-only.")
    ] = None,
) -> None:
    """Run a site unattended: poll its feeds, publish a plan each day, and serve the console, API and metrics.

    Example: `dayahead serve my-grid --port 8000`
    """
    from dayahead.daemon import Options, serve

    serve(site, host, port, options=Options(tls_cert, tls_key, root_path, standby_of))
