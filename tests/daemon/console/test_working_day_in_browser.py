"""A planning engineer's day, in Chromium, against the real daemon and the real solver."""

import pytest
from playwright.sync_api import expect

from tests.browser import watched_page
from tests.daemon.process import OPERATOR, Daemon
from tests.daemon.world import FIRST_DAY, World

BRANCHES = "name,from_bus,to_bus,reactance_pu,limit_mw\nAB,A,B,0.1,5000\nBC,B,C,0.1,5000\nAC,A,C,0.1,5000\n"


@pytest.mark.slow
def test_correct_a_forecast_try_a_line_outage_adopt_approve_and_print(program, tmp_path):
    chromium = program("chromium")
    with World(tmp_path, service="approval = true\n") as world:
        header, *units = (world.site / "units.csv").read_text(encoding="utf-8").splitlines()
        rows = [f"{header},bus", *(f"{unit},A" for unit in units)]
        (world.site / "units.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
        (world.site / "buses.csv").write_text("name,load_weight\nA,0\nB,0\nC,1\n")
        (world.site / "branches.csv").write_text(BRANCHES)
        with Daemon(world.site, world.clock) as daemon, watched_page(chromium, daemon.url) as page:
            first = daemon.plan()
            daemon.post("plans/tomorrow/approval", {"revision": 1}).raise_for_status()  # so the daemon leaves it be
            page.goto(daemon.url)
            page.get_by_label("Token").fill(OPERATOR)
            page.keyboard.press("Enter")

            def fill(name, reason):
                page.get_by_label("Name").fill(name)
                page.get_by_label("From,").fill(f"{FIRST_DAY}T08:00")
                page.get_by_label("Until,").fill(f"{FIRST_DAY}T10:00")
                page.get_by_label("Reason").fill(reason)

            page.get_by_role("link", name="Forecasts", exact=True).click()
            page.get_by_role("link", name="Correct it").click()
            fill("load", "a football match")
            page.get_by_label("Value").fill("4\n6")
            page.get_by_role("button", name="Enter", exact=True).click()
            expect(page.get_by_text("This plan is out of date")).to_be_visible()

            page.get_by_role("link", name="What-if").click()
            fill("AC", "insulators")
            page.get_by_role("button", name="Try as a draft").click()
            expect(page.locator("#difference")).to_contain_text("+10")
            assert (daemon.get("plans/tomorrow")["revision"], daemon.get("outages")) == (1, [])

            page.get_by_role("button", name="Adopt").click()
            page.once("dialog", lambda question: question.accept())  # without AC, one more fault cuts off every unit
            page.get_by_role("button", name="Approve revision 2").click()
            expect(page.get_by_text("Revision 2 was approved by amal")).to_be_visible()
            second = daemon.plan(revision=2)
            assert second["status"] == "shortfall"
            assert second["load_mw"][8:10] == pytest.approx([first["load_mw"][8] + 4, first["load_mw"][9] + 6])
            assert second["network"]["branches"]["AC"]["flow_mw"][8:10] == [0, 0]

            station = second["units"]["Steam 1"]["station"]
            page.get_by_role("link", name="Schedule").click()
            page.context.grant_permissions(["clipboard-read", "clipboard-write"])
            page.get_by_role("button", name="Copy").click()
            expect(page.get_by_role("button", name="Copied")).to_be_visible()
            assert page.evaluate("navigator.clipboard.readText()").startswith("Unit\t00:00\t01:00")
            page.get_by_role("link", name=station, exact=True).click()
            page.evaluate("() => { window.print = () => { document.title = 'printed'; }; }")
            page.get_by_role("button", name="Print").click()
            expect(page).to_have_title("printed")
            page.emulate_media(media="print")
            expect(page.get_by_role("navigation")).to_be_hidden()
            expect(page.get_by_role("columnheader", name="Steam 1")).to_be_visible()
            assert page.pdf().startswith(b"%PDF")
