"""The daemon's only source of time, so that a month can be rehearsed in minutes."""

import time
from datetime import UTC, datetime


class Clock:
    tick_s = 1.0
    """How often, in real seconds, each job looks for work."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def monotonic(self) -> float:
        """Seconds, for time limits: setting the system's clock does not move it."""
        return time.monotonic()
