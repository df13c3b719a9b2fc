"""The long-running service: its jobs, HTTP API, console and metrics."""
