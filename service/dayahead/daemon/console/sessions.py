"""Who is signed in. A browser holds only a random key: the token is shown once, and kept nowhere."""

import hmac
import secrets
import threading
from datetime import datetime, timedelta

from dayahead.daemon.site.tokens import Holder

LIFETIME = timedelta(hours=24)
MOST_FOR_ONE_HOLDER = 50


def new_key() -> str:
    return secrets.token_urlsafe(32)


class Sessions:
    """In memory, so a restart signs everyone out."""

    def __init__(self) -> None:
        self._open: dict[str, tuple[Holder, datetime]] = {}
        self._secret = secrets.token_bytes(32)
        self._lock = threading.Lock()

    def open(self, holder: Holder, now: datetime) -> str:
        key = new_key()
        with self._lock:
            self._open[key] = holder, now + LIFETIME
            theirs = [each for each, (other, _) in self._open.items() if other == holder]
            for oldest in theirs[:-MOST_FOR_ONE_HOLDER]:
                del self._open[oldest]
        return key

    def close(self, key: str) -> None:
        with self._lock:
            self._open.pop(key, None)

    def holder(self, key: str, now: datetime) -> Holder | None:
        holder, expires = self._open.get(key, (None, now))
        return holder if now < expires else None

    def form_token(self, key: str) -> str:
        """What this browser's forms carry, and another site's page cannot know."""
        return hmac.new(self._secret, key.encode(errors="replace"), "sha256").hexdigest()
