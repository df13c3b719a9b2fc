"""The daemon on a clock that a test sets through a file: python -m tests.daemon.clocked SITE CLOCK_FILE"""

import json
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

from dayahead.daemon import serve
from dayahead.daemon.clock import Clock
from dayahead.files import write_atomically


class SharedClock(Clock):
    """The calendar runs `speed` times too fast, and can be set. Time limits run at the real rate unless skipped."""

    tick_s = 0.2

    def __init__(self, path):
        self.path = path

    def now(self):
        state = self._state()
        return datetime.fromtimestamp(state["shown"] + state["speed"] * (time.monotonic() - state["real"]), UTC)

    def monotonic(self):
        return time.monotonic() + self._state()["skipped_s"]

    def set(self, instant, speed=1, skip_s=0):
        skipped_s = skip_s + (self._state()["skipped_s"] if self.path.exists() else 0)
        state = {"shown": instant.timestamp(), "real": time.monotonic(), "speed": speed, "skipped_s": skipped_s}
        write_atomically(self.path, json.dumps(state))

    def skip(self, duration):
        """Let time pass for the time limits too."""
        self.set(self.now() + duration, self._state()["speed"], duration.total_seconds())

    def _state(self):
        return json.loads(self.path.read_text())


if __name__ == "__main__":
    serve(Path(sys.argv[1]), "127.0.0.1", 0, SharedClock(Path(sys.argv[2])))
