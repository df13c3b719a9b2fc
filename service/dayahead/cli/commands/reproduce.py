from dayahead.cli.common import PLANNING, SiteFolder
from dayahead.cli.plans import PlannedDay, Revision, show_stage, stored_plan
from dayahead.errors import DayaheadError

PANEL = PLANNING


def command(site: SiteFolder, day: PlannedDay = None, revision: Revision = None) -> None:
    """Make a published plan again from its recorded inputs, settings and model. Exits with 1 if it comes out otherwise.

    Example: `dayahead reproduce my-grid --day 2026-06-01 --revision 1`
    """
    from dayahead.chain.inquiry import reproduce
    from dayahead.plan.diff import compare
    from dayahead.plan.render.summary import changes

    found, plan = stored_plan(site, day, revision)
    difference = compare(plan, reproduce(found, plan, show_stage))
    if difference.units or abs(difference.cost) > 0.5 or abs(difference.load_mwh) > 0.05:
        print(changes(difference))
        raise DayaheadError(f"the plan, made by version {plan.provenance.version}, came out otherwise this time")
    print(f"The plan for {plan.day}, revision {plan.revision}, is reproduced: the same inputs, schedule and cost.")
