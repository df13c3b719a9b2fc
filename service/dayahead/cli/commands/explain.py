from typing import Annotated

import typer

from dayahead.cli.common import PLANNING, SiteFolder, say
from dayahead.cli.plans import PlannedDay, Revision, stored_plan

PANEL = PLANNING


def command(
    site: SiteFolder,
    unit: Annotated[str, typer.Argument(help="The unit's name.", show_default=False)],
    day: PlannedDay = None,
    revision: Revision = None,
) -> None:
    """Say why a unit runs or is held in backup, by solving the day again without it.

    Example: `dayahead explain my-grid "Rabigh GT13"`
    """
    from dayahead.chain.inquiry import explain

    found, plan = stored_plan(site, day, revision)
    say(f"solving {plan.day}, revision {plan.revision}, with and without the unit ...")
    print(explain(found, plan, unit))
