import threading
import time
from types import SimpleNamespace

import pytest

from dayahead.feeds import http
from tests.feeds.services import KEY, Services
from tests.history.sites import make_site


@pytest.fixture
def waits(monkeypatch):
    """The pauses between requests, which are noted and not taken."""
    noted = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=noted.append, monotonic=time.monotonic))
    return noted


@pytest.fixture
def services(monkeypatch, waits):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Services() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def fed_site(tmp_path, services, monkeypatch):
    """A site with feeds given as name=(kind, further settings), all of them on the loopback server."""

    def make(**feeds):
        text = ""
        for name, (kind, settings) in feeds.items():
            address = f'base_url = "{services.url}"\n' * (kind not in ("folder", "url"))
            text += f'[feeds.{name}]\nkind = "{kind}"\n{address}{settings}\n'
            if kind in ("entsoe", "eia", "url"):
                monkeypatch.setenv(f"DAYAHEAD_FEEDS__{name.upper()}__KEY", KEY)
        return make_site(tmp_path / "site", text)

    return make
