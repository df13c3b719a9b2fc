from typing import Annotated

import typer

from dayahead.cli.common import PLANNING, AsJson, SiteFolder
from dayahead.cli.plans import PlannedDay, stored_plan
from dayahead.errors import InputError

PANEL = PLANNING


def command(
    site: SiteFolder,
    old: Annotated[int | None, typer.Argument(min=1, help="A revision. Default: the one before NEW.")] = None,
    new: Annotated[int | None, typer.Argument(min=1, help="A revision. Default: the last.")] = None,
    day: PlannedDay = None,
    as_json: AsJson = False,
) -> None:
    """Compare two revisions of a day's plan.

    Example: `dayahead diff my-grid 1 2 --day 2026-06-01`
    """
    from dayahead.chain.published import published
    from dayahead.plan.diff import compare
    from dayahead.plan.render.summary import changes
    from dayahead.plan.store import PlanStore

    found, after = stored_plan(site, day, new)
    if old is None and (old := PlanStore(site).previous(after.day, after.revision)) is None:
        raise InputError(f"the plan for {after.day} has no earlier revision to compare with")
    difference = compare(published(found, after.day, old), after)
    print(difference.model_dump_json() if as_json else changes(difference))
