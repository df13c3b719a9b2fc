"""Everything that decides a plan, gathered for a new one or recovered from a published one."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime

from dayahead import __version__, models
from dayahead.errors import DayaheadError, InputError
from dayahead.history.store import History
from dayahead.ledger import Ledger
from dayahead.plan.boundary import start_of_day
from dayahead.plan.document import Boundary, Event, Plan, Provenance
from dayahead.plan.store import TABLES, PlanStore
from dayahead.system.events import Outage, Override, objections
from dayahead.system.settings import Settings
from dayahead.system.site import Site, load_site
from dayahead.system.time import DAY, Horizon, OperatingDay

FURTHEST = 8 * DAY
"""How long before a day's start it can be forecast."""


@dataclass(frozen=True)
class Basis:
    site: Site
    """With the outages and overrides of the ledger beside those of its tables."""
    day: OperatingDay
    as_of: datetime
    stored_by: datetime
    model: models.Loaded
    start: Boundary
    start_source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    factors: Mapping[str, float] = field(default_factory=dict)
    """For a what-if run: what the forecasts of each kind are multiplied by."""

    @property
    def horizon(self) -> Horizon:
        return self.day.horizon(self.site.settings.step, self.site.settings.look_ahead)

    @property
    def count(self) -> int:
        """The intervals of the operating day, which come first in the horizon."""
        return self.day.horizon(self.site.settings.step).count

    def provenance(self, inputs_sha256: str) -> Provenance:
        windows = (*self.site.outages, *self.site.overrides)
        return Provenance(
            version=__version__,
            as_of=self.as_of,
            stored_by=self.stored_by,
            inputs_sha256=inputs_sha256,
            model_version=self.model.version,
            model_sha256=self.model.sha256,
            settings=self.site.settings.recorded(),
            events=[Event(**asdict(window)) for window in windows if window.intervals(self.horizon)],
            start=self.start,
            start_source=self.start_source,
        )


def basis_for(site: Site, day: date, as_of: datetime, skip_models: str | None = None) -> Basis:
    operating, now = site.day(day), datetime.now(UTC)
    if not site.units:
        raise InputError(f"{site.folder / 'units.csv'}: the site has no thermal unit")
    if operating.start - as_of > FURTHEST:
        raise InputError(f"{day} is more than a week after {as_of:%Y-%m-%d}, which is too far to forecast")
    store = PlanStore(site.folder)
    notes: list[str] = []
    day_before, earlier = (_readable(store, each, notes) for each in (day - DAY, day))
    entered = Ledger(site.folder).events.known(max(now, as_of))
    site = with_events(site, entered.outages, entered.overrides)
    model = _model(site, skip_models)
    return Basis(
        site,
        operating,
        as_of.astimezone(UTC),
        History(site.folder / "history").last_stored() or now,
        model,
        start_of_day(site, operating, as_of, day_before=day_before, earlier_revision=earlier, reports=entered.reports),
        f"the plan for {day_before.day}, revision {day_before.revision}" if day_before else "the tables",
        (*notes, *model.notes),
        tuple(_warnings(operating, as_of, day_before, store)),
    )


def basis_of(site: Site, plan: Plan) -> Basis:
    """What a published plan was made from, whatever has changed in the site since."""
    made = plan.provenance
    tables = PlanStore(site.folder).path(plan.day, plan.revision) / TABLES
    then = replace(
        load_site(tables, settings=Settings.model_validate(made.settings)),
        folder=site.folder,
        outages=tuple(Outage(**e.model_dump(exclude={"state"})) for e in made.events if e.state is None),
        overrides=tuple(Override(**e.model_dump(exclude={"available_mw"})) for e in made.events if e.state),
    )
    model = models.load_version(site.folder / "models", made.model_version) if made.model_version else models.Loaded()
    if model.sha256 != made.model_sha256:
        raise DayaheadError(f"model {made.model_version} is no longer the one that this plan was made with")
    return Basis(then, then.day(plan.day), made.as_of, made.stored_by, model, made.start, made.start_source)


def with_events(site: Site, outages: Iterable[Outage], overrides: Iterable[Override]) -> Site:
    """The site with further events. Where overrides overlap the later wins; one that no unit can follow is left out."""
    units = {unit.name: unit for unit in site.units}
    possible = (each for each in overrides if each.unit in units and not any(objections(each, units[each.unit], ())))
    return replace(site, outages=(*site.outages, *outages), overrides=(*site.overrides, *possible))


def _model(site: Site, skip: str | None) -> models.Loaded:
    if skip:
        return models.Loaded(notes=(f"Simpler forecasts stand in for the trained models: {skip.rstrip('.')}.",))
    folder = site.folder / "models"
    model = models.load_current(folder)
    if model.version and not site.settings.simulated and models.ModelStore(folder).record(model.version).simulated:
        note = "The models were trained on simulated data, so simpler forecasts stand in. Run `dayahead train`."
        return models.Loaded(notes=(*model.notes, note))
    return model


def _readable(store: PlanStore, day: date, notes: list[str]) -> Plan | None:
    try:
        return store.read(day)
    except InputError:
        raise
    except DayaheadError:
        notes.append(f"The stored plan for {day} is damaged, so the units' state was not taken from it.")
        return None


def _warnings(day: OperatingDay, as_of: datetime, day_before: Plan | None, store: PlanStore) -> Iterator[str]:
    if day_before is None and any(planned < day.date for planned in store.days()):
        yield "The day before has no plan, so the units start from the state in the tables. Check that it still holds."
    if as_of > day.start:
        yield (
            f"Made as of {as_of.astimezone(day.zone):%Y-%m-%d %H:%M}, after the day began. The whole day was scheduled "
            "anew, so its earlier hours may differ from what the units did."
        )
