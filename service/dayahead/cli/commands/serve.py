from typing import Annotated

import typer

from dayahead.cli.common import SERVICE, SiteFolder

PANEL = SERVICE


def command(
    site: SiteFolder,
    host: Annotated[str, typer.Option(help="Any but a loopback address needs tokens.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
) -> None:
    """Run a site unattended: poll its feeds, publish a plan each day, and serve the console, API and metrics.

    Example: `dayahead serve my-grid --port 8000`
    """
    from dayahead.daemon import serve

    serve(site, host, port)
