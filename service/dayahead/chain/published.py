"""A published plan, and what it was made from."""

from dataclasses import replace
from datetime import date

from dayahead import models
from dayahead.chain.inputs.context import PlanContext
from dayahead.chain.inputs.timeline import Timeline
from dayahead.errors import DayaheadError, InputError
from dayahead.plan.document import Plan
from dayahead.plan.store import TABLES, PlanStore
from dayahead.system.corrections import with_corrections
from dayahead.system.events import Outage, Override
from dayahead.system.settings import Settings
from dayahead.system.site import Site, load_site


def published(site: Site, day: date | None = None, revision: int | None = None) -> Plan:
    """A stored plan: by default the last revision of the last day."""
    store = PlanStore(site.folder)
    day = day or max(store.days(), default=None)
    if day is None or not (revisions := store.revisions(day)):
        raise InputError(f"{site.folder} has no plan{f' for {day}' if day else ''}; make one with: dayahead plan")
    if (plan := store.read(day, revision)) is None:
        raise InputError(f"the plan for {day} has no revision {revision}; its last is {revisions[-1]}")
    return plan


def tables_of(site: Site, plan: Plan) -> Site:
    """The copy of the tables that is stored with a published plan, read with its settings and dated series."""
    folder = PlanStore(site.folder).path(plan.day, plan.revision) / TABLES
    then = load_site(folder, settings=Settings.from_record(plan.provenance.settings))
    then = replace(then, dated=then.dated.with_series(plan.provenance.dated))
    return with_corrections(then, plan.provenance.corrections)


def readable_tables_of(site: Site, plan: Plan) -> Site:
    """As `tables_of`, but where that copy is damaged the site's present tables stand in."""
    try:
        return tables_of(site, plan)
    except (DayaheadError, OSError, ValueError):
        return site


def site_of(site: Site, plan: Plan) -> Site:
    """The site as it was when a published plan was made."""
    return with_recorded_events(replace(tables_of(site, plan), folder=site.folder), plan)


def with_recorded_events(site: Site, plan: Plan) -> Site:
    """With the outages and overrides that the plan allows for, and no others."""
    made = plan.provenance
    return replace(
        site,
        outages=tuple(Outage(**e.model_dump(exclude={"state"})) for e in made.events if e.state is None),
        overrides=tuple(Override(**e.model_dump(exclude={"available_mw"})) for e in made.events if e.state),
    )


def context_of(site: Site, plan: Plan) -> PlanContext:
    """What a published plan was made from, whatever has changed in the site since."""
    made, then = plan.provenance, site_of(site, plan)
    model = models.load_version(site.folder / "models", made.model_version) if made.model_version else models.Loaded()
    if model.sha256 != made.model_sha256:
        raise DayaheadError(f"model {made.model_version} is no longer the one that this plan was made with")
    running = published(site, plan.day, made.continues.revision) if made.continues else None
    day, continues = then.day(plan.day), made.continues
    if running and continues and continues.burnt_gj is None:
        burnt_gj = Timeline(replace(then, outages=(), overrides=())).continuation(running, continues.first).burnt_gj
        continues = continues.model_copy(update={"burnt_gj": burnt_gj})
    previous = published(site, plan.day, made.previous_revision) if made.previous_revision else None
    context = PlanContext(then, day, made.as_of, made.stored_by, model, made.start, made.start_source, continues)
    return replace(context, running=running, previous=previous, backup_owed_h=made.backup_owed_h)
