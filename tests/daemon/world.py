"""A small synthetic site, and what surrounds it: a feed that can fail and a webhook receiver that can refuse."""

import base64
import hmac
import json
import math
import random
import threading
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

from tests.daemon.clocked import SharedClock
from tests.daemon.process import SECRET

ZONE = ZoneInfo("Europe/Madrid")
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
FIRST_DAY = date(2041, 6, 4)
"""Ahead of the real clock, by which history stamps its writes."""

UNITS = """\
name,station,fuel,min_mw,max_mw,cost_per_mwh,start_cost,backup_notice_min,standby_cost_per_h,initial_state,initial_mw
Steam 1,North,oil,40,150,20,2000,,0,online,100
Steam 2,North,oil,40,150,22,2000,,0,online,100
Steam 3,North,oil,40,150,26,2000,,0,online,50
Turbine 1,South,gas,10,120,50,200,8,15,online,10
توربين 2,South,gas,10,120,55,200,8,15,off,
Turbine 3,South,gas,10,120,60,200,8,15,off,
"""
SETTINGS = """\
name = "Synthetic island"
timezone = "Europe/Madrid"
look_ahead_h = 2
issue_time = "{issue_time}"

[feeds.scada]
kind = "url"
url = "{url}/load?start={{start}}"
retries = 0

[publish]
folder = "outgoing"
webhooks.ems = "{url}/hook?key=address-secret"

[service]
gather_every_min = 600
"""


def local(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), ZONE).astimezone(UTC)


def expected_mw(instant):
    return round(260 + 50 * math.sin(2 * math.pi * (instant.astimezone(ZONE).hour - 9) / 24), 1)


def load_mw(instant):
    return round(expected_mw(instant) + random.Random(instant.timestamp()).gauss(0, 3), 1)


@dataclass(frozen=True)
class Delivery:
    key: str
    plan: dict
    is_genuine: bool
    accepted: bool
    time: datetime


class World:
    """The clock starts half an hour after the issue time of `first_day`'s plan."""

    def __init__(self, folder, first_day=FIRST_DAY, issue_time="10:00", service=""):
        self.feed_is_up, self.receiver_status, self.on_delivery = True, 204, None
        self.deliveries = []
        self.site, self.clock = folder / "site", SharedClock(folder / "clock.json")
        self.clock.set(local(first_day - DAY, 10, 30))
        self._history_from = local(first_day - 22 * DAY, 0)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.world = self
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        self.site.mkdir()
        (self.site / "units.csv").write_text(UNITS, encoding="utf-8")
        url = f"http://127.0.0.1:{self._server.server_port}"
        (self.site / "dayahead.toml").write_text(SETTINGS.format(url=url, issue_time=issue_time) + service)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def accepted(self, day):
        return [each for each in self.deliveries if each.accepted and each.plan["day"] == str(day)]

    def readings(self, start):
        """As CSV: hourly measurements, three weeks of them at first, and a forecast three days ahead."""
        start, now = start.replace(minute=0, second=0), self.clock.now()
        start = self._history_from if start < self._history_from + 19 * DAY else start
        hours = (start + step * HOUR for step in range((now + 3 * DAY - start) // HOUR))
        rows = (f"{t.isoformat()},{load_mw(t) if t + HOUR <= now else ''},{expected_mw(t)}\n" for t in hours)
        return "time,load_mw,load_forecast_mw\n" + "".join(rows)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        world, start = self.server.world, datetime.fromisoformat(parse_qs(urlsplit(self.path).query)["start"][0])
        self._answer(*((200, world.readings(start).encode()) if world.feed_is_up else (503,)))

    def do_POST(self):
        world, headers = self.server.world, self.headers
        body = self.rfile.read(length := int(headers["Content-Length"]))
        if len(body) < length:  # the sender was killed
            return
        signed = f"{headers['Webhook-Id']}.{headers['Webhook-Timestamp']}.".encode() + body
        expected = "v1," + base64.b64encode(hmac.digest(SECRET.encode(), signed, "sha256")).decode()
        status, is_genuine = world.receiver_status, expected == headers["Webhook-Signature"]
        delivery = Delivery(headers["Idempotency-Key"], json.loads(body), is_genuine, status < 300, world.clock.now())
        world.deliveries.append(delivery)
        if world.on_delivery:
            world.on_delivery(delivery)
        self._answer(status)

    def _answer(self, status, body=b""):
        try:
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            pass

    def log_message(self, *_):
        pass


def assert_sound(plan):
    """A check from outside, on the document alone, that the plan serves its load and holds its reserve."""
    assert plan["status"] != "shortfall", plan["shortfalls"]
    for t, load in enumerate(plan["load_mw"]):
        units = plan["units"].values()
        assert 180 < load < 340
        assert abs(sum(unit["power_mw"][t] for unit in units) - load) < 0.1
        assert all(unit["power_mw"][t] + unit["spinning_mw"][t] <= unit["max_mw"] + 0.1 for unit in units)
        assert all(unit["state"][t] == "online" or not unit["power_mw"][t] for unit in units)
        assert (
            sum(unit["spinning_mw"][t] + unit["backup_mw"][t] for unit in units)
            >= plan["required"]["total_mw"][t] - 0.1
        )
