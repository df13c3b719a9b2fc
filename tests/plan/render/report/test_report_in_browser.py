from playwright.sync_api import expect

from dayahead.plan.render.report import render_html
from tests.browser import watched_page
from tests.plan.render.report.synthetic import synthetic_plan

ODD = "<b>وحدة</b> 'x'"


def test_a_report_of_a_thousand_units_is_read_by_pointer_and_keyboard(program, tmp_path):
    report = tmp_path / "plan.html"
    plan = synthetic_plan([*(f"Unit {n}" for n in range(999)), ODD])
    for n in range(40):
        plan.units[f"Unit {n}"].state[:] = ["off"] * 24
    report.write_text(render_html(plan), encoding="utf-8")
    with watched_page(program("chromium"), report.as_uri()) as page:
        page.goto(report.as_uri())
        tip = page.locator("#tip")

        plot = page.locator(".dispatch .plot")
        plot.hover(position={"x": plot.bounding_box()["width"] * 15.5 / 24, "y": 50})
        expect(tip).to_contain_text("15:00")
        expect(tip).to_contain_text("load forecast1,234 MW")

        page.locator(".reserve .chart").focus()
        for _ in range(5):
            page.keyboard.press("ArrowRight")
        expect(tip).to_contain_text("04:00")
        expect(tip).to_contain_text("spinning107 MW")

        rows = page.locator(".member > summary:visible")
        expect(page.locator(".group")).to_have_count(40)
        expect(rows).to_have_count(0)
        page.locator(".states [type=search]").fill("وحدة")
        expect(rows).to_have_count(1)
        rows.click(position={"x": 50, "y": 5})
        expect(page.locator(".member[open] p")).to_contain_text("Reason number 999.")
        rows.press("ArrowRight")
        expect(tip).to_contain_text(f"{ODD} 00:00unavailable")

        page.locator(".states [type=search]").fill("")
        page.get_by_role("button", name="Open all").click()
        expect(rows).to_have_count(960)
        page.get_by_label("Show 40 that stay off").check()
        expect(rows).to_have_count(1000)

        page.locator("[data-theme-switch]").click()
        page.reload()
        expect(page.locator("body")).to_have_css("background-color", "rgb(15, 20, 26)")
