"""The schedule, corrections, drafts and uploads, over HTTP."""
# ruff: noqa: F811

import io
import re
from datetime import timedelta

import pytest
from openpyxl import load_workbook

from dayahead.chain import make_plan
from dayahead.chain import publish as publish_plan
from dayahead.chain.contingencies import worst_contingencies
from dayahead.daemon.app import create_app
from dayahead.daemon.console import router
from dayahead.daemon.site.service import SiteService
from dayahead.notes import Kind, note
from dayahead.plan.render.causes import by_cause
from dayahead.plan.render.tables import plan_xlsx, to_xlsx
from dayahead.plan.scorecard import Scorecard, Scorecards
from dayahead.system.settings.service import Secrets
from tests.daemon.console.test_pages import (  # noqa: F401
    DAY,
    ODD,
    OPERATE,
    READ,
    Browser,
    StillClock,
    open_console,
    operator,
    publish,
    service,
    words,
)
from tests.daemon.process import until
from tests.plan.render.report.synthetic import synthetic_plan
from tests.sites import UNITS, give_forecasts, write_site

WINDOW = {"start": "2026-06-01T08:00", "end": "2026-06-01T10:00", "reason": "<i>match</i>"}
MORE_LOAD = {"kind": "forecast_by_mw", "unit": "load", "values": "20", **WINDOW}
PAGES = ["/schedule", "/station?name=Station 0", "/today", "/inputs", "/what-if", "/fleet", "/upload", "/week"]
TRIANGLE = {
    "buses": "name,load_weight\nA,0\nB,0\nC,1\n",
    "branches": "name,from_bus,to_bus,reactance_pu,limit_mw\nAB,A,B,0.1,400\nBC,B,C,0.1,500\nAC,A,C,0.1,600\n",
    "units": UNITS.replace("\n", ",A\n").replace("initial_for_h,A", "initial_for_h,bus"),
}


def upload(browser, target, name, content, token=None):
    token = token or re.search('name="form_token" value="([^"]+)"', browser.get("/sign-in").text)[1]
    return browser.post("/upload", data={"form_token": token, "target": target}, files={"file": (name, content)})


def test_every_page_shows_with_and_without_a_plan(service):
    browser = open_console(service, READ)
    for _ in range(2):
        for address in PAGES:
            response = browser.get(address)
            assert (response.status_code, '<b>"' in response.text) == (200, False), address
        publish(service)
        publish(service, DAY - timedelta(days=1))
    assert 'class="present"' in browser.get("/today").text
    assert "there is no page 'plans/today'" in browser.read("/plans/today")


def test_a_reader_or_a_stranger_changes_and_solves_nothing(service):
    publish(service)
    reader, stranger = open_console(service, READ), open_console(service)
    for address in "/inputs", "/inputs/cancel/1", "/what-if", "/what-if/1/adopt", "/explain", "/upload", "/upload/1":
        assert reader.send_form(address, **MORE_LOAD).status_code == 403, address
    for address in (*PAGES, "/schedule.csv", "/what-if/1", "/what-if/1/pulse", "/upload/1"):
        assert stranger.get(address).url.path == "/sign-in", address


def test_the_schedule_gives_set_points_and_when_each_notice_is_due(operator):
    text = operator.read("/schedule?q=gas 1")
    assert "Gas 1" + " ·" * 6 + " \N{MULTIPLICATION SIGN}" * 6 + " 80.0" * 6 + " B" * 6 in text
    assert "11:40 Gas 1 start 12:00 18:00 Gas 1 stop, and stay in backup 18:00" in text
    assert "Base 1" not in text
    assert "'" + ODD[:4] in operator.get("/schedule.csv").text
    assert "Gas 1 00:00 off 06:00 unavailable 12:00 80.0 18:00 backup" in operator.read("/hand-over")


def test_each_station_has_a_sheet_under_a_title_that_excel_takes():
    plan = synthetic_plan(["A", "B", "C", "D"])
    stations = ["summary", "a/b" + "c" * 40, "A?B" + "c" * 41, "North"]
    units = {n: u.model_copy(update={"station": s}) for (n, u), s in zip(plan.units.items(), stations, strict=True)}
    book = load_workbook(io.BytesIO(plan_xlsx(plan.model_copy(update={"units": units}))))
    assert book.sheetnames[0] == "Summary"
    assert {"summary (2)", "a_b" + "c" * 28, "A_B" + "c" * 21 + " (2)"} < set(book.sheetnames)
    assert [row[1:] for row in book["North"].values][:2] == [("D, MW", "total_mw", "D, state"), (0, 0, "unavailable")]


def test_a_correction_outdates_the_plan_until_it_is_cancelled(service, operator):
    text = words(operator.send_form("/inputs", **MORE_LOAD | {"values": "20\r\n-5.5"}))
    assert "a correction was entered: Mon 01 Jun 08:00 to Mon 01 Jun 10:00, the forecast of load is moved by" in text
    assert operator.send_form(f"/act/approve?day={DAY}&revision=1").status_code == 409
    (listed,) = operator.get("/api/v1/corrections", headers={"Authorization": f"Bearer {READ}"}).json()
    assert (listed["values"], listed["author"], listed["end"]) == ([20, -5.5], "amal", "2026-06-01T08:00:00Z")
    assert "MW from Mon 01 Jun 08:00 to Mon 01 Jun 10:00" in operator.read("/changes")
    assert "out of date" not in words(operator.send_form("/inputs/cancel/1"))

    body = {"kind": "fuel_price", "name": "gas", "values": [9], "reason": "spot"}
    body |= {"start": "2026-06-05T00:00Z", "end": "2026-06-06T00:00Z"}
    for token, status in (READ, 403), (OPERATE, 201):
        answer = operator.post("/api/v1/corrections", json=body, headers={"Authorization": f"Bearer {token}"})
        assert answer.status_code == status
    assert service.outdated_by(service.plan(DAY)) == []


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"values": "1,5"}, "value 1, '1,5', is not a number"),
        ({"values": "1\n2\n3"}, "3 values were given, but the window has 2 intervals"),
        ({"values": "nan"}, "nan is outside"),
        ({"reason": " "}, "a correction needs a reason"),
        ({"kind": "fixed_mw", "unit": "Gas 1", "values": "51"}, "51 is outside the 10"),
        ({"kind": "fixed_mw", "unit": "Gas 1", "start": "2026-06-01T08:10"}, "must start and end with an interval"),
        ({"kind": "tie_schedule"}, "there is no tie 'load'"),
    ],
)
def test_a_wrong_correction_is_explained(service, operator, fields, fault):
    response = operator.send_form("/inputs", **MORE_LOAD | fields)
    assert (response.status_code, fault in words(response), service.corrections()) == (422, True, [])


def test_a_draft_publishes_nothing_until_it_is_adopted(tmp_path):
    folder = write_site(tmp_path, "[report]\nsavings = false", **TRIANGLE)
    give_forecasts(folder, DAY, load_forecast_mw=150)
    desk = SiteService(folder, Secrets(operate_tokens={"amal": OPERATE}), StillClock())
    plan = publish_plan(desk.site, make_plan(desk.site, DAY, as_of=desk.now()))
    worst = worst_contingencies(desk.site, plan, 0)[0]
    assert (worst.lost, worst.branch, worst.flow_mw) == ("AC", "AB", pytest.approx(150, abs=0.01))
    with Browser(create_app(desk, router(desk), root_path="/d"), base_url="http://localhost/d") as browser:
        browser.send_form("/sign-in", token=OPERATE)
        assert 'formaction="/d/what-if"' in browser.get("/inputs").text
        assert "AC: 100 of 600 MW, from A to C" in browser.get("/grid?at=3").text

        def solved(response):
            address = response.url.path.removeprefix("/d")
            until(lambda: browser.get(f"{address}/pulse").json()["mark"] == "True")
            return address

        first = solved(browser.send_form("/what-if", **MORE_LOAD))
        outage = {"kind": "outage", "unit": "AC", "onto": first.rpartition("/")[2], **WINDOW}
        second = solved(browser.send_form("/what-if", **outage))
        assert "Load +40" in browser.read(second)
        assert (desk.store.revisions(DAY), desk.entries(), desk.corrections()) == ([1], [], [])
        assert "/runs/" in browser.send_form(f"{second}/adopt").url.path
        assert ([each.unit for each in desk.entries()], [each.name for each in desk.corrections()]) == (
            ["AC"],
            ["load"],
        )
        assert browser.send_form(f"{second}/adopt").status_code == 404
        assert browser.send_form(f"{first}/adopt").status_code == 409
        assert "No draft." in words(browser.send_form(f"{first}/discard"))
        assert "Base 1, 2026-06-01: online" in browser.read(solved(browser.send_form("/explain", unit="Base 1")))


def test_a_table_changes_nothing_until_it_is_confirmed(service, operator):
    before = (service.folder / "units.csv").read_bytes()
    edited = before.replace(b"Gas 1,South,gas,10,50", b"Gas 1,South,gas,10,55")
    assert upload(operator, "units", "u.csv", edited, token="forged").status_code == 403
    assert upload(operator, "../units", "u.csv", edited).status_code == 422
    assert upload(operator, "units", "u.csv", b"x" * 2**21).status_code == 413
    refused = words(upload(operator, "units", "u.csv", before.replace(b",10,50", b",10,lots")))
    assert ("units.csv, row 5" in refused, "dayahead-upload" in refused) == (True, False)
    first, second = (upload(operator, "units", "../My units.TXT", edited) for _ in range(2))
    assert "Gas 1: max_mw from 50 to 55" in words(first)
    assert (service.folder / "units.csv").read_bytes() == before
    assert "amal upload file units.txt, with 5 rows" in words(operator.send_form(first.url.path))
    assert (service.site.capacity_mw["Gas 1"], service.site_faults) == (55, [])
    assert operator.send_form(second.url.path).status_code == 409


def test_a_workbook_of_history_is_shown_in_local_time_and_then_stored(service, operator):
    rows = [("time", "load_mw"), *((f"2026-05-30 {hour:02d}:00", 200 + hour) for hour in range(6))]
    preview = upload(operator, "history", "scada.xlsx", to_xlsx({"Data": rows}))
    assert "load_mw: 6 values from 2026-05-30 00:00 to 2026-05-30 05:00; it is new to history" in words(preview)
    assert not (service.folder / "history").exists()
    assert "6 new values of load_mw" in words(operator.send_form(preview.url.path))


def test_the_scorecard_says_whether_a_correction_helped(service, operator):
    nothing = dict.fromkeys(("planned_cost", "cost", "co2_t", "unserved_mwh", "overload_mwh", "curtailed_mwh"), 0)
    nothing |= {"forecasts": {}, "unmeasured": [], "backup_called_mwh": {}, "reserve_coverage": 1, "margin_coverage": 1}
    scores = {"load_mw": {"intervals": 2, "mae_mw": 3, "uncorrected_mae_mw": 18}}
    about = {"day": DAY, "revision": 1, "simulated": False, "currency": "USD", "intervals": 24}
    Scorecards(service.folder).write(Scorecard(**about, **nothing, end=service.plan(DAY).end, corrections=scores))
    assert "load_mw 2 18.0 3.0 helped" in operator.read("/scorecard")


def test_notes_are_grouped_by_cause_with_the_serious_first():
    gaps = [str(note(f"farm_{n}_mw", Kind.UNMEASURED)) for n in range(17)]
    zero, solver = str(note("pv_mw", Kind.TAKEN_AS_ZERO)), "The priority list stands in for the solver."
    groups = by_cause([*gaps, zero, solver])
    assert [(group.headline, group.sentences) for group in groups[:2]] == [(solver, []), (zero, [])]
    assert (len(groups), groups[2].sentences, "(17 notes)" in groups[2].headline) == (3, gaps, True)


def test_a_thousand_units_at_quarter_hours_are_shown_a_page_at_a_time(service):
    plan = synthetic_plan([f"Unit {n}" for n in range(1000)], DAY, "Europe/Madrid", step_min=15)
    service.store.add(plan, lambda numbered: {"plan.json": numbered.model_dump_json()})
    page = open_console(service, READ).get("/schedule?page=10")
    assert (page.text.count('<td class="is-'), "Unit 999" in page.text, len(page.text) < 400_000) == (9600, True, True)


def test_an_adopted_policy_holds_for_its_day_and_does_not_outdate_the_plan(tmp_path):
    give_forecasts(write_site(tmp_path, "[report]\nsavings = false"), DAY, load_forecast_mw=150)
    desk = SiteService(tmp_path, Secrets(operate_tokens={"amal": OPERATE}), StillClock())
    browser = open_console(desk, OPERATE)
    browser.send_form("/inputs", kind="reserve_policy", unit="fixed", **WINDOW)
    plan = publish_plan(desk.site, make_plan(desk.site, DAY, as_of=desk.now(), skip_solver="it is quicker"))
    assert (plan.required.policy, desk.outdated_by(plan)) == ("fixed", [])
    assert "Made with corrected inputs Mon 01 Jun 08:00 to" in browser.read("/")
    assert "a correction was withdrawn" in words(browser.send_form("/inputs/cancel/1"))
