"""An operator's morning, in Chromium, against the real daemon and the real solver."""

import os
import re
import signal
from datetime import timedelta

from playwright.sync_api import expect

from tests.browser import watched_page
from tests.daemon.process import OPERATOR, Daemon, until
from tests.daemon.world import FIRST_DAY, World

NOTE = "<b>تسرب</b> in the boiler"


def test_sign_in_enter_an_outage_replan_read_the_difference_and_approve(program, tmp_path):
    chromium = program("chromium")
    with (
        World(tmp_path, service="approval = true\n") as world,
        Daemon(world.site, world.clock) as daemon,
        watched_page(chromium, daemon.url) as page,
    ):
        first = daemon.plan()
        page.goto(daemon.url)
        page.get_by_label("Token").fill(OPERATOR)
        page.keyboard.press("Enter")
        expect(page.get_by_text("not approved")).to_be_visible()
        expect(page.locator(".figures")).to_contain_text(f"{max(first['load_mw']):,.0f} MW")

        wall = page.context.new_page()  # another screen, left open on Tomorrow
        wall.goto(daemon.url)

        page.get_by_role("link", name="Units").click()
        page.get_by_text("Steam 1", exact=True).first.click()
        expect(page.locator(".member[open]")).to_contain_text(first["units"]["Steam 1"]["reason"])
        page.get_by_role("link", name="Details").click()
        page.get_by_role("link", name="Enter an outage").click()
        page.get_by_label("From,").fill(f"{FIRST_DAY}T08:00")
        page.get_by_label("Until,").fill(f"{FIRST_DAY}T12:00")
        page.get_by_label("Note").fill(NOTE)
        world.clock.set(world.clock.now() + timedelta(minutes=1))
        page.get_by_role("button", name="Enter", exact=True).click()
        expect(page.get_by_text(NOTE)).to_be_visible()
        expect(page.get_by_role("button", name="Approve revision 1")).to_be_disabled()
        expect(wall.get_by_text("This plan is out of date")).to_be_visible()

        held = daemon.hang_next("schedule")  # or the run may be over before its progress can be seen
        page.get_by_role("button", name="Re-plan").click()
        expect(page.get_by_text(re.compile(r"Planning: \w+, \d+ s"))).to_be_visible()
        os.kill(until(lambda: held)[0]["pid"], signal.SIGCONT)

        difference = page.locator("#difference")
        expect(difference).to_contain_text("from revision 1 to 2")
        extra = daemon.plan(revision=2)["cost"]["total"] - first["cost"]["total"]
        expect(difference).to_contain_text(f"+{extra:,.0f} USD")
        expect(difference.get_by_role("row", name="Steam 1")).to_contain_text("online → unavailable 08:00-12:00")
        expect(difference).to_contain_text("توربين 2")

        assert world.accepted(FIRST_DAY) == []
        page.get_by_role("button", name="Approve revision 2").click()
        expect(page.get_by_text("Revision 2 was approved by amal")).to_be_visible()
        expect(wall.get_by_text("approved by amal")).to_be_visible()
        assert [sent.plan["revision"] for sent in until(lambda: world.accepted(FIRST_DAY))] == [2]

        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").click()
        assert "توربين 2" in download.value.path().read_text(encoding="utf-8")
        page.get_by_role("link", name="Shift hand-over sheet").click()
        expect(page.get_by_text(NOTE)).to_be_visible()
        for name in "Forecasts", "Grid", "Health", "History":
            page.get_by_role("link", name=name, exact=True).click()
            expect(page).to_have_title(f"{name} · Synthetic island")

        daemon.stop()
        expect(wall.get_by_text("No contact with the service")).to_be_visible()
