"""A loopback server that answers as the four services do. Its own replies are synthetic."""

import json
import threading
from collections import deque
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from dayahead.system.time import DAY, HOUR
from tests.history.sites import made_up

KEY = "s3cret/key+1"
NO_DATA = "No matching data found for Data item"
SLOW, CUT_SHORT, TRICKLE = "slow", "cut short", "trickle"


class Services(ThreadingHTTPServer):
    """`script` holds the next replies: (status, body[, headers]), a way to fail, or None for the usual one."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.script, self.requests, self.closing = deque(), [], threading.Event()
        self.page_rows = 5000

    def usual(self, path, query, headers):
        if path == "/api":
            return _entsoe(query) if headers["SECURITY_TOKEN"] == KEY else (401, ack("Authentication failed."))
        if path.startswith("/v2/"):
            return _eia(path, query, self.page_rows)
        return _open_meteo(query) if path.startswith("/v1/") else (404, "")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.requests.append((url.path, query))
        scripted = self.server.script.popleft() if self.server.script else None
        try:
            if scripted == SLOW:
                self.server.closing.wait(30)
            elif scripted in (CUT_SHORT, TRICKLE):
                self._send(200, "<GL_Market", {"Content-Length": "100000"})
                while scripted == TRICKLE and not self.server.closing.wait(0.02):
                    self.wfile.write(b" ")
            else:
                self._send(*(scripted or self.server.usual(url.path, query, self.headers)))
        except ConnectionError:
            pass

    def _send(self, status, body, headers=()):
        body = body if isinstance(body, bytes) else (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": str(len(body))} | dict(headers)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


def ack(text):
    return f"<Acknowledgement_MarketDocument><Reason><text>{text}</text></Reason></Acknowledgement_MarketDocument>"


def _hours(start, end, *, measured=False):
    end = min(end, pd.Timestamp(datetime.now(UTC)).floor("h") - HOUR) if measured else end
    return made_up(pd.date_range(start, end - HOUR, freq="h"))


def _entsoe(query):
    start, end = (pd.to_datetime(query[key], format="%Y%m%d%H%M", utc=True) for key in ("periodStart", "periodEnd"))
    if end - start > 28 * DAY:
        return 400, ack("The period is larger than maximum allowed period 'P1M'")
    frame = _hours(start, end, measured=query["processType"] == "A16")
    if frame.empty or "10YES-REE------0" not in query.values():
        return 200, ack(NO_DATA)
    kinds = {"": frame["load_mw"]}
    if query["documentType"] != "A65":
        kinds = {"B16": frame["solar_mw"], "B18": frame["wind_mw"] / 4, "B19": frame["wind_mw"] * 3 / 4}
    head = f"<type>{query['documentType']}</type><process.processType>{query['processType']}</process.processType>"
    return 200, f"<GL_MarketDocument>{head}{''.join(map(_time_series, kinds, kinds.values()))}</GL_MarketDocument>"


def _time_series(code, values):
    points = "".join(
        f"<Point><position>{position}</position><quantity>{value}</quantity></Point>"
        for position, (value, change) in enumerate(zip(values, values.diff(), strict=True), 1)
        if change != 0
    )
    span = f"<start>{values.index[0]:%Y-%m-%dT%H:%MZ}</start><end>{values.index[-1] + HOUR:%Y-%m-%dT%H:%MZ}</end>"
    return (
        "<TimeSeries><quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>A03</curveType>"
        + f"<MktPSRType><psrType>{code}</psrType></MktPSRType>" * bool(code)
        + f"<Period><timeInterval>{span}</timeInterval><resolution>PT60M</resolution>{points}</Period></TimeSeries>"
    )


def _eia(path, query, page_rows):
    if query["api_key"] != KEY:
        return 403, {"error": {"code": "API_KEY_INVALID", "message": f"{query['api_key']} is not valid"}}
    start, end = (pd.to_datetime(query[key], format="%Y-%m-%dT%H", utc=True) for key in ("start", "end"))
    facet, codes = ("type", {"D": "load_mw", "DF": "load_mw"})
    if "fuel" in path:
        facet, codes = ("fueltype", {"SUN": "solar_mw", "WND": "wind_mw"})
    rows = [
        {"period": f"{time + HOUR:%Y-%m-%dT%H}", "respondent": "ERCO", facet: code, "value": str(value)}
        for code, name in codes.items()
        for time, value in _hours(start - HOUR, end, measured=code != "DF")[name].items()
        if query["facets[respondent][]"] == "ERCO"
    ]
    page = rows[int(query["offset"]) :][:page_rows]
    return 200, {"response": {"total": str(len(rows)), "data": page}, "request": {"params": query}}


def _open_meteo(query):
    """A place's temperature rises with its latitude, and a past run is too warm by a degree for each day of lead."""
    frame = _hours(pd.Timestamp(query["start_date"], tz=UTC), pd.Timestamp(query["end_date"], tz=UTC) + DAY)
    places = []
    for latitude in query["latitude"].split(","):
        known = {
            "temperature_2m": ("°C", frame["temperature_c"] + float(latitude) - 40.4),
            "wind_speed_100m": ("m/s", frame["wind_speed_100m_ms"]),
            "shortwave_radiation": ("W/m²", made_up(frame.index - HOUR)["ghi_wm2"]),
        }
        units, hourly = {"time": "unixtime"}, {"time": [int(time.timestamp()) for time in frame.index]}
        for variable in query["hourly"].split(","):
            name, _, lead = variable.partition("_previous_day")
            units[variable], values = known.get(name, ("undefined", None))
            error = int(lead or 0) * (name == "temperature_2m")
            hourly[variable] = [None] * len(frame) if values is None else (values + error).tolist()
        places.append({"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly})
    return 200, places if len(places) > 1 else places[0]
