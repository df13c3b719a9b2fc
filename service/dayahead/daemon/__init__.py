"""The long-running service: its jobs, HTTP API, console and metrics."""

from dataclasses import dataclass
from pathlib import Path

from dayahead.daemon.clock import Clock


@dataclass(frozen=True)
class Options:
    tls_cert: Path | None = None
    tls_key: Path | None = None
    root_path: str = ""
    standby_of: Path | None = None


def serve(
    folder: Path, host: str = "127.0.0.1", port: int = 8000, clock: Clock | None = None, options: Options | None = None
) -> None:
    """Run a site until SIGTERM or SIGINT. Call it from the main thread."""
    from dayahead.daemon import server  # the children import this package too, and need no web server

    server.serve(folder, host, port, clock, options or Options())
