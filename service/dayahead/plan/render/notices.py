"""A plan's advance notices and corrections, in the words that every rendering uses."""

from datetime import datetime
from zoneinfo import ZoneInfo

from dayahead.plan.document import Plan
from dayahead.system.assets import State


def notice_lines(plan: Plan) -> list[str]:
    """A sentence for each notice, the most urgent first."""

    def stamp(instant: datetime) -> str:
        return f"{plan.local(instant):%a %d %b %H:%M}"

    return [
        f"By {stamp(each.notice_by)}, tell {each.unit} to be "
        f"{'in backup' if each.state == State.BACKUP else 'online'} at {stamp(each.time)}."
        for each in sorted(plan.notices, key=lambda each: (each.notice_by, each.unit))
    ]


def correction_lines(plan: Plan) -> list[str]:
    return [f"{each.describe(ZoneInfo(plan.timezone))}." for each in plan.provenance.corrections]
