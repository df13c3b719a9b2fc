import io
from datetime import UTC, datetime

from openpyxl import load_workbook

from dayahead.plan.render.report import render_html
from dayahead.plan.render.summary import summary
from dayahead.plan.render.tables import plan_xlsx
from tests.plan.render.report.synthetic import synthetic_plan

START = datetime(2026, 6, 2, 3, tzinfo=UTC)
NOTICES = [
    {"unit": "B", "state": "backup", "time": START, "notice_by": datetime(2026, 6, 1, 5, tzinfo=UTC)},
    {"unit": "C", "state": "online", "time": START, "notice_by": datetime(2026, 5, 31, 20, tzinfo=UTC)},
]
LINES = [
    "By Sun 31 May 23:00, tell C to be online at Tue 02 Jun 06:00.",
    "By Mon 01 Jun 08:00, tell B to be in backup at Tue 02 Jun 06:00.",
]


def test_every_rendering_gives_the_notices_in_local_time_and_the_most_urgent_first():
    plan = synthetic_plan(notices=NOTICES)
    for text in summary(plan), render_html(plan):
        assert text.index(LINES[0]) < text.index(LINES[1])
    rows = load_workbook(io.BytesIO(plan_xlsx(plan)))["Summary"].values
    assert [text for item, text in rows if item == "advance notice"] == LINES


def test_a_plan_without_notices_does_not_mention_them():
    assert "Advance notice" not in summary(synthetic_plan()) + render_html(synthetic_plan())
