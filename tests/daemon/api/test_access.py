"""Tokens, throttling, proxies, sub-paths, the second approver and the audit trail."""

import csv
import io
import os
import re
import ssl
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from dayahead.daemon.api import gate
from dayahead.daemon.app import create_app
from dayahead.daemon.console import router
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.tokens import Forbidden
from dayahead.system.events import Outage
from dayahead.system.settings.service import Secrets
from tests.daemon.console.test_pages import Browser, publish, words
from tests.daemon.site.test_stale import DAY, HandClock, Service, at
from tests.sites import write_site

TOKENS = {role: f"{role}-0123456789abcdef" for role in ("operate", "read", "push", "telemetry")}
PROXY = """[access]
trusted_proxies = ["10.0.0.0/24"]
user_header = "X-User"
users = {amal = "operate", "عمر" = "read"}
"""
PLANS = "/api/v1/plans"


def bearer(token):
    return {"Authorization": f"Bearer {TOKENS.get(token, token)}"}


def serving(folder, settings="", root_path="", **secrets):
    names = {"operate": "amal", "read": "wall", "push": "meter", "telemetry": "scada"}
    secrets = secrets or {f"{role}_tokens": {names[role]: token} for role, token in TOKENS.items()}
    service = SiteService(write_site(folder, settings), Secrets(**secrets), HandClock())
    service.tokens.announce()
    return service, create_app(service, router(service), root_path=root_path)


def caller(app, address="192.0.2.1", **options):
    async def from_there(scope, receive, send):
        await app(scope | {"client": (address, 1)}, receive, send)

    return Browser(from_there, **options)


def test_each_role_may_do_only_its_own(tmp_path):
    http = caller(serving(tmp_path)[1])
    calls = [("GET", "plans"), ("POST", "measurements"), ("POST", "unit-states"), ("POST", "plans/tomorrow/replan")]
    answers = {
        role: [http.request(verb, f"/api/v1/{path}", json=[], headers=bearer(role)).status_code for verb, path in calls]
        for role in TOKENS
    }
    assert answers == {
        "operate": [200, 200, 200, 202],
        "read": [200, 403, 403, 403],
        "push": [403, 200, 403, 403],
        "telemetry": [403, 200, 200, 403],
    }
    assert http.send_form("/sign-in", token=TOKENS["push"]).status_code == 403


def test_failures_are_logged_counted_and_throttled_but_lock_nobody_out(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(gate, "PAUSE_S", 0)
    service, app = serving(tmp_path)
    http = caller(app)
    assert http.get(PLANS, headers=bearer("read")).status_code == 200
    guesses = (bearer(f"guess-{each}") | {"X-Forwarded-For": f"198.51.100.{each}"} for each in range(25))
    assert [http.get(PLANS, headers=guess).status_code for guess in guesses] == [401] * 20 + [429] * 5
    assert http.send_form("/sign-in", token="guess").status_code == 429
    counts = {
        each.labels["door"]: each.value for each in app.state.gate.failures.collect()[0].samples if "total" in each.name
    }
    assert counts == {"api": 25, "console": 1, "proxy": 0}
    logged = [each.fields for each in caplog.records if "sign-in failed" in each.message]
    assert [each["address"] for each in logged] == ["192.0.2.1"] * 20
    assert "guess" not in str(logged)

    with monkeypatch.context() as busy:
        busy.setattr(gate, "MOST_PAUSED", 0)
        assert [http.get(PLANS, headers=bearer(role)).status_code for role in ("read", "operate")] == [200, 429]
    assert http.get(PLANS, headers=bearer("operate")).status_code == 200
    stale = caller(app, "192.0.2.2", headers=bearer("stale"))
    assert [stale.get(PLANS).status_code for _ in range(101)] == [401] * 100 + [429]
    service.clock.time += timedelta(minutes=5)
    assert http.get(PLANS, headers=bearer("guess")).status_code == 401


def test_a_token_is_issued_expires_and_is_revoked_while_the_daemon_runs(tmp_path, dayahead):
    service, app = serving(tmp_path)
    http, service.clock.time = caller(app), datetime.now(UTC)

    def status(token):
        return http.get(PLANS, headers=bearer(token)).status_code

    end = service.now() + timedelta(hours=1)
    first, second = (dayahead("token", tmp_path, "omar", "--issue", "read", "--expires", end).out.strip() for _ in "ab")
    assert (status(first), status(second)) == (401, 200)
    assert not any(second.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    service.clock.time = end
    assert status(second) == 401

    http.send_form("/sign-in", token=TOKENS["operate"])
    assert http.get("/health").url.path == "/health"
    assert dayahead("token", tmp_path, "amla", "--revoke").status == 2
    assert dayahead("token", tmp_path, "amal", "--revoke").status == 0
    assert (status("operate"), http.get("/health").url.path) == (401, "/sign-in")
    assert re.search(r"amal +operate +environment +revoked", dayahead("token", tmp_path).out)
    sound = service.tokens.file.path.read_bytes()
    service.tokens.file.path.write_bytes(sound[:20])
    assert (status("operate"), status("read")) == (401, 200)
    assert caller(serving(tmp_path)[1]).get(PLANS, headers=bearer("operate")).status_code == 503
    service.tokens.file.path.write_bytes(sound)
    assert dayahead("token", tmp_path, "amal", "--reinstate").status == 0
    assert status("operate") == 200
    assert [each.action for each in service.ledger.changes.recent(3)] == [
        "reinstate token",
        "revoke token",
        "issue token",
    ]


def test_only_a_trusted_proxy_signs_users_on(tmp_path, dayahead):
    service, app = serving(tmp_path, PROXY, proxy_secret=TOKENS["read"])
    vouching = {"Dayahead-Proxy-Secret": TOKENS["read"], "X-User": "amal"}
    amal = caller(app, "10.0.0.5", headers=vouching)
    assert amal.send_form("/act/re-plan").status_code == 200
    assert service.ledger.changes.recent(1)[0].author == "amal"
    assert "Sign out" not in amal.read("/health")
    assert (amal.get(PLANS).status_code, amal.post(f"{PLANS}/tomorrow/replan").status_code) == (200, 401)

    outsider = caller(app, headers=vouching | {"X-Forwarded-For": "10.0.0.5"})
    assert (outsider.get(PLANS).status_code, outsider.get("/health").url.path) == (401, "/sign-in")
    for wrong in {"X-User": "eve"}, {"Dayahead-Proxy-Secret": "wrong"}, [("X-User", "amal"), ("X-User", "eve")]:
        assert [amal.get(path, headers=wrong).status_code for path in (PLANS, "/health")] == [403, 403]
    assert "عمر" in words(amal.get("/health", headers={"X-User": "عمر".encode()}))
    dayahead("token", tmp_path, "amal", "--revoke")
    assert amal.get("/health").status_code == 403


def test_behind_a_proxy_one_callers_failures_do_not_throttle_another(tmp_path, monkeypatch):
    monkeypatch.setattr(gate, "FREE_FAILURES", 1)
    monkeypatch.setattr(gate, "PAUSE_S", 0)
    http = caller(serving(tmp_path, PROXY)[1], "10.0.0.5", headers=bearer("guess"))
    hops = ["192.0.2.1", "192.0.2.2", "forged, 192.0.2.1, 10.0.0.6"]
    assert [http.get(PLANS, headers={"X-Forwarded-For": each}).status_code for each in hops] == [401, 401, 429]


def test_under_a_sub_path_every_address_stays_within_it(tmp_path):
    service, app = serving(tmp_path, root_path="/grid-a/")
    publish(service)
    http = caller(app)
    asked = http.get("/grid-a/health")
    assert asked.url.path == "/grid-a/sign-in"
    form = dict(re.findall(r'name="(form_token|then)" value="([^"]+)"', asked.text)) | {"token": TOKENS["operate"]}
    assert http.post("/grid-a/sign-in", data=form).url.path == "/grid-a/health"
    for page in "", "/act?day=2026-06-01", "/units?day=2026-06-01", "/history", "/changes", "/missing":
        addresses = re.findall(r'(?:href|action|data-address)="(/[^"]*)', http.get(f"/grid-a{page}").text)
        assert addresses
        assert [each for each in addresses if not each.startswith("/grid-a/")] == []
    run = http.post(f"/grid-a{PLANS}/tomorrow/replan", headers=bearer("operate"))
    assert run.headers["Location"].startswith("/grid-a/api/v1/runs/")
    assert http.get("/grid-a/openapi.json").json()["servers"] == [{"url": "/grid-a"}]


def test_the_author_of_a_change_cannot_approve_it(tmp_path):
    running = Service(tmp_path, "[service]\napproval = true\nsecond_approver = true")
    service = running.service
    outage = service.enter(Outage("C", at(0, 8), at(0, 12)), "amal")
    service.replan(DAY, "omar")
    running.work(1)
    for author, deed in ("amal", "entered outage 1 of C"), ("omar", "asked for revision 1"), ("AMAL", "entered"):
        with pytest.raises(Forbidden, match=deed):
            service.approve(DAY, 1, author)
    service.approve(DAY, 1, "sara")
    service.cancel(outage.id, "sara")
    running.work(1)
    running.plan()
    with pytest.raises(Forbidden, match="cancelled"):
        service.approve(DAY, 2, "sara")
    assert service.approve(DAY, 2, "amal").author == "amal"

    running.edit("dayahead.toml", "\nsecond_approver = true", "\n")
    assert service.site.settings.service.second_approver


def test_the_audit_trail_is_filtered_paged_and_exported_and_pushes_do_not_bury_it(tmp_path):
    service, app = serving(tmp_path)
    http = caller(app, headers=bearer("read"))
    http.send_form("/sign-in", token=TOKENS["read"])
    service.ledger.changes.add("amal", at(-2, 9), "approve", "=2024-06-02 100% <b>")
    mark = http.get("/pulse").json()["mark"]
    for _ in range(60):
        service.measure([], "meter")
    assert http.get("/pulse").json()["mark"] == mark
    assert "approve" in http.read("/health").partition("Who changed what")[2]

    def ids(**query):
        return [each["id"] for each in http.get("/api/v1/changes", params=query).json()]

    only_first = {"pushes": False}, {"author": "amal"}, {"action": "approve"}, {"text": "0% <B"}, {"until": at(-1, 0)}
    assert [ids(**query) for query in only_first] == [[1]] * 5
    assert (len(ids(since=at(-1, 0))), ids(author="' OR 1 --")) == (60, [])
    seen, address = [], "/api/v1/changes?count=20&author=meter"
    while address:
        page = http.get(address)
        seen, address = seen + [each["id"] for each in page.json()], page.links.get("next", {}).get("url")
    assert seen == list(range(61, 1, -1))
    rows = list(csv.DictReader(io.StringIO(http.get("/api/v1/changes?format=csv").content.decode("utf-8-sig"))))
    assert (len(rows), rows[-1]["detail"]) == (61, "'=2024-06-02 100% <b>")

    assert "100% <b>" in http.read("/changes?first=2024-06-01&last=2024-06-01&author=")
    assert "100%" not in http.read("/changes?pushes=true")
    older = re.search(r'href="([^"]+)">Older', http.get("/changes?pushes=true").text)[1]
    assert "100%" in http.read(older.replace("&amp;", "&"))
    assert len(http.get("/changes?format=csv").text.splitlines()) == 2
    assert http.get("/changes?first=0001-01-01").status_code == 422


@pytest.mark.slow
def test_the_daemon_speaks_tls(tmp_path, program, dayahead):
    site, cert, key = write_site(tmp_path / "site"), tmp_path / "cert.pem", tmp_path / "key.pem"
    make = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([program("openssl"), *make.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    for wrong in ["--tls-cert", cert], ["--tls-key", key], ["--root-path", "a b"]:
        assert dayahead("serve", site, "--port", 0, *wrong).status == 2
    command = [sys.executable, "-m", "dayahead", "serve", site, "--port", "0", "--tls-cert", cert, "--tls-key", key]
    late = os.environ | {"DAYAHEAD_ISSUE_TIME": "23:59"}
    with subprocess.Popen([*command, "--root-path", "/a"], stdout=subprocess.PIPE, text=True, env=late) as daemon:
        try:
            url = daemon.stdout.readline().split()[-1]
            reply = httpx.get(url, verify=ssl.create_default_context(cafile=cert), trust_env=False, timeout=60)
        finally:
            daemon.terminate()
    assert (reply.url.scheme, reply.url.path, reply.status_code) == ("https", "/a/", 200)
    assert "Secure" in reply.headers["Set-Cookie"]
