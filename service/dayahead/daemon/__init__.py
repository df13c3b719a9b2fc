"""The long-running service: its jobs, HTTP API, console and metrics."""

from pathlib import Path

from dayahead.daemon.clock import Clock


def serve(folder: Path, host: str = "127.0.0.1", port: int = 8000, clock: Clock | None = None) -> None:
    """Run a site until SIGTERM or SIGINT. Call it from the main thread."""
    from dayahead.daemon import server  # the children import this package too, and need no web server

    server.serve(folder, host, port, clock)
