"""One real daemon serves all of these. Each leaves no outage or override in force."""

import csv
import io
import json

import httpx
import openpyxl
import pytest

from dayahead.daemon.site.service import SiteService
from dayahead.plan.store import PlanStore
from tests.daemon.process import OPERATOR, READER, SECRET, Daemon, until
from tests.daemon.world import DAY, FIRST_DAY, UNITS, World, load_mw, local

WINDOW = {"unit": "Steam 1", "start": local(FIRST_DAY, 8).isoformat(), "end": local(FIRST_DAY, 12).isoformat()}
EARLIER = local(FIRST_DAY - DAY, 9)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with World(tmp_path_factory.mktemp("api"), service="approval = true\n") as made:
        yield made


@pytest.fixture(scope="module")
def daemon(world):
    with Daemon(world.site, world.clock) as started:
        started.plan()
        yield started


def test_an_outage_is_entered_planned_compared_approved_and_only_then_delivered(world, daemon, dayahead):
    old = daemon.get("plans/latest")["revision"]
    outage = daemon.post("outages", WINDOW | {"reason": "تسرب"}).raise_for_status().json()
    override = daemon.post("overrides", WINDOW | {"unit": "توربين 2", "state": "online"}).raise_for_status().json()
    assert (daemon.get("outages"), daemon.get("overrides")) == ([outage], [override])
    assert daemon.post("overrides", WINDOW | {"unit": "توربين 2", "state": "off"}).status_code == 422
    assert daemon.metric("plan_outdated") == 1
    assert daemon.post("plans/tomorrow/approval", {"revision": old}).status_code == 409

    run = daemon.replan()
    plan = daemon.get(f"plans/{FIRST_DAY}")
    assert (run["outcome"], run["revision"], run["author"]) == ("published", old + 1, "amal")
    assert plan["units"]["Steam 1"]["state"][8:12] == ["unavailable"] * 4
    assert plan["units"]["توربين 2"]["state"][8:12] == ["online"] * 4
    difference = daemon.get("plans/tomorrow/difference")
    assert difference["cost"] > 0
    assert "Steam 1" in [change["unit"] for change in difference["units"]]
    assert "Steam 1" in daemon.http.get("/api/v1/plans/latest/difference?format=csv").text
    assert dayahead("reproduce", world.site).status == 0

    assert (daemon.metric("plan_outdated"), daemon.metric("plan_awaiting_approval")) == (0, 1)
    assert not world.deliveries
    assert daemon.post("plans/tomorrow/approval", {"revision": old}).status_code == 409
    assert daemon.post("plans/tomorrow/approval", {"revision": old + 1}).json()["author"] == "amal"
    assert daemon.http.get("/api/v1/plans/latest").headers["Dayahead-Approved"] == "true"
    assert [sent.plan for sent in until(lambda: world.deliveries)] == [plan]
    assert [bool(each["approval"]) for each in daemon.get("plans/latest/revisions")][-2:] == [False, True]

    assert daemon.http.delete(f"/api/v1/overrides/{outage['id']}").status_code == 404
    assert daemon.http.delete(f"/api/v1/outages/{outage['id']}").json()["cancelled_by"] == "amal"
    daemon.http.delete(f"/api/v1/overrides/{override['id']}").raise_for_status()
    assert daemon.metric("plan_outdated") == 1
    actions = ["cancel override", "cancel outage", "approve", "re-plan", "enter override", "enter outage"]
    assert [(each["action"], each["author"]) for each in daemon.get("changes")[:6]] == [(a, "amal") for a in actions]


def test_a_plan_comes_as_json_csv_and_xlsx(daemon):
    plan = daemon.get("plans/latest")
    table = daemon.http.get("/api/v1/plans/latest?format=csv")
    rows = csv.DictReader(io.StringIO(table.content.decode("utf-8-sig")))
    assert [float(row["power_mw"]) for row in rows if row["name"] == "توربين 2"] == plan["units"]["توربين 2"][
        "power_mw"
    ]
    book = openpyxl.load_workbook(io.BytesIO(daemon.http.get("/api/v1/plans/latest?format=xlsx").content))
    assert [row[1].value for row in book["System"].iter_rows(min_row=2)] == plan["load_mw"]
    assert daemon.get("forecasts/tomorrow")["series"] == plan["forecasts"]
    assert daemon.get("plans") == [str(FIRST_DAY)]
    assert [(feed["name"], feed["error"]) for feed in daemon.get("feeds")] == [("scada", None)]


def test_pushed_measurements_and_unit_states_reach_the_next_plan(daemon):
    before = daemon.get("plans/latest")
    value = {"series": "load_mw", "time": EARLIER.isoformat(), "value": load_mw(EARLIER) + 9}
    assert daemon.post("measurements", [value]).json() == {"count": 1}
    state = {"unit": "Steam 3", "time": EARLIER.isoformat(), "state": "off"}
    assert daemon.post("unit-states", [state]).json() == {"count": 1}
    assert [report["unit"] for report in daemon.get("unit-states")] == ["Steam 3"]
    daemon.replan()
    made = daemon.get("plans/latest")["provenance"]
    assert made["inputs_sha256"] != before["provenance"]["inputs_sha256"]
    assert not made["start"]["units"]["Steam 3"]["online"]


def test_a_plan_overtaken_by_a_table_or_a_report_cannot_be_approved(world, daemon):
    def refusal():
        reply = daemon.post("plans/latest/approval", {"revision": daemon.get("plans/latest")["revision"]})
        return reply.json()["detail"] if reply.status_code == 409 else None

    for name, mark in ("outages.csv", ","), ("outages.tsv", "\t"):
        text = f"unit,start,end\nSteam 2,{WINDOW['start']},{WINDOW['end']}\n"
        (world.site / name).write_text(text.replace(",", mark))
        assert "the outages table has a new row for Steam 2" in refusal()
        (world.site / name).unlink()
        assert daemon.metric("plan_outdated") == 0
    report = {"unit": "Steam 2", "time": EARLIER.isoformat(), "state": "unavailable"}
    daemon.post("unit-states", [report]).raise_for_status()
    assert "Steam 2 is reported unavailable" in refusal()
    assert daemon.metric("plan_outdated") == 1
    daemon.replan()
    assert refusal() is None
    daemon.post("unit-states", [report | {"state": "off"}]).raise_for_status()


def test_a_plan_is_outdated_by_a_change_to_the_tables_but_not_by_saving_them_again(world, daemon):
    def news_with(text):
        (world.site / "units.csv").write_text(text, encoding="utf-8")
        return SiteService(world.site, clock=world.clock).other_news(plan)

    outages = world.site / "outages.csv"
    outages.write_text(f"unit,start,end\nTurbine 3,{WINDOW['start']},{WINDOW['end']}\n")
    daemon.replan()
    plan = PlanStore(world.site).read(FIRST_DAY)
    derated = UNITS.replace("Steam 2,North,oil,40,150", "Steam 2,North,oil,40,110")
    assert news_with(derated) == ["the tables have changed for Steam 2"]
    assert daemon.metric("plan_outdated") == 1
    assert news_with(UNITS.replace("Steam 3", "Steam 4")) == ["the tables have changed for Steam 3, Steam 4"]
    assert news_with(UNITS.replace(",", ";")) == []
    outages.unlink()
    assert news_with(UNITS) == ["the outages table has lost a row for Turbine 3"]
    daemon.replan()
    assert daemon.metric("plan_outdated") == 0


def test_every_route_needs_a_token_and_every_change_an_operator(daemon):
    routes = daemon.http.get("/openapi.json").json()["paths"]
    guarded = [(method, path) for path in routes for method in routes[path] if path not in ("/healthz", "/readyz")]
    assert len(guarded) > 20
    with httpx.Client(base_url=daemon.url, trust_env=False) as stranger:
        for method, template in guarded:
            path = template.format(day="tomorrow", id=1)
            assert stranger.request(method, path).status_code == 401, path
            assert stranger.request(method, path, headers={"Authorization": "Bearer no"}).status_code == 401, path
            status = stranger.request(method, path, headers={"Authorization": f"Bearer {READER}"}).status_code
            assert status in ((200, 404) if method == "get" else (403,)), path
        assert stranger.get("/healthz").status_code == stranger.get("/readyz").status_code == 200


@pytest.mark.parametrize(
    ("path", "body", "said"),
    [
        ("outages", WINDOW | {"unit": "Steem 1"}, "did you mean Steam 1"),
        ("outages", WINDOW | {"unit": "\ud800"}, "unit"),
        ("outages", WINDOW | {"end": WINDOW["start"]}, "after the start"),
        ("outages", WINDOW | {"start": "2020-01-01T00:00Z", "end": "2020-01-02T00:00Z"}, "in the past"),
        ("outages", WINDOW | {"start": "2041-06-04T08:00"}, "timezone"),
        ("outages", WINDOW | {"start": "0001-01-01T00:00+03:00"}, "outside the years"),
        ("outages", WINDOW | {"available_mw": 150}, "below the capacity"),
        ("outages", WINDOW | {"available_mw": -1}, "at least 0"),
        ("outages", WINDOW | {"available_mw": float("nan")}, "finite"),
        ("outages", WINDOW | {"availble_mw": 50}, "availble_mw"),
        ("outages", WINDOW | {"reason": "x" * 501}, "500"),
        ("overrides", WINDOW | {"state": "backup"}, "cannot be held in backup"),
        ("overrides", {"unit": "Steam 1", "start": WINDOW["start"], "state": "off"}, "end: is required"),
        ("unit-states", [{"unit": "Steam 1", "time": WINDOW["start"], "state": "off"}], "future"),
        ("unit-states", [{"unit": "Steam 1", "time": str(EARLIER), "state": "off", "power_mw": 5}], "while off"),
        ("measurements", [{"series": "laod_mw", "time": str(EARLIER), "value": 1}], "did you mean load_mw"),
        ("measurements", [{"series": "load_mw", "time": WINDOW["start"], "value": 1}], "future"),
        ("measurements", [{"series": "load_mw", "time": str(EARLIER), "value": True}], "number"),
        ("measurements", [{"series": "load_mw", "time": str(EARLIER), "value": 1e308}], "less than"),
        ("plans/2030-01-01/replan", None, "only today"),
        ("plans/soon/replan", None, "must be a date"),
    ],
)
def test_a_wrong_request_is_explained_and_changes_nothing(daemon, path, body, said):
    changes = daemon.get("changes")
    reply = daemon.http.post(f"/api/v1/{path}", content=json.dumps(body), headers={"Content-Type": "application/json"})
    assert reply.status_code == 422
    assert said in reply.json()["detail"]
    assert daemon.get("changes") == changes


@pytest.mark.parametrize("path", ["plans/1999-01-01", "plans/latest?revision=0", "plans/today/revisions", "runs/x"])
def test_what_does_not_exist_is_not_found(daemon, path):
    assert daemon.http.get(f"/api/v1/{path}").status_code == 404


def test_the_description_gives_refusals_the_form_that_they_have(daemon):
    described = daemon.http.get("/openapi.json").json()
    answers = described["paths"]["/api/v1/outages"]["post"]["responses"]
    assert set(answers) == {"201", "4XX", "503"}
    assert answers["4XX"]["content"]["application/json"]["schema"]["$ref"].endswith("/Refusal")
    assert described["components"]["schemas"]["Refusal"]["properties"]["detail"]["type"] == "string"


def test_bodies_are_bounded_whether_or_not_their_length_is_declared(daemon):
    body = b"[" + b" " * 2**21 + b"]"
    assert daemon.http.post("/api/v1/measurements", content=body).status_code == 413
    assert daemon.http.post("/api/v1/measurements", content=iter([body])).status_code == 413


def test_no_secret_reaches_the_log_the_store_or_an_answer(world, daemon):
    files = [path for path in world.site.rglob("*") if path.is_file() and path != world.site / "dayahead.toml"]
    told = json.dumps([daemon.log, daemon.get("deliveries"), daemon.http.get("/metrics").text]).encode()
    everything = told + b"".join(path.read_bytes() for path in files if path.suffix not in (".tmp", ".sqlite-journal"))
    assert not [secret for secret in (OPERATOR, READER, SECRET, "address-secret") if secret.encode() in everything]
