"""Everything that decides a plan, and how it is gathered for a new one."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime

from dayahead import __version__, models
from dayahead.errors import DayaheadError, InputError
from dayahead.history.store import History
from dayahead.ledger import Ledger
from dayahead.plan.boundary import orders_given, starting_state, state_after
from dayahead.plan.document import Boundary, Continuation, Event, Plan, Provenance
from dayahead.plan.recorded import as_planned
from dayahead.plan.store import PlanStore
from dayahead.system.assets import State
from dayahead.system.events import Outage, Override, Report, objections
from dayahead.system.site import Site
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
    """At the start of the day."""
    start_source: str
    continues: Continuation | None = None
    running: Plan | None = None
    """During the day: the revision that `continues` names."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    factors: Mapping[str, float] = field(default_factory=dict)
    """For a what-if run: what the forecasts of each kind are multiplied by."""
    foresight: bool = False
    """For a replay: plan on the measurements, as no real plan can."""
    analysed: bool = True

    @property
    def is_day_ahead(self) -> bool:
        """Not a re-plan, a what-if run or a replay, none of which is compared with a day without wind and solar."""
        return self.analysed and not self.running and not self.factors

    @property
    def first(self) -> int:
        """The first of the day's intervals that is still to be planned."""
        return self.continues.first if self.continues else 0

    @property
    def state(self) -> Boundary:
        """Just before that interval."""
        return self.continues.state if self.continues else self.start

    @property
    def horizon(self) -> Horizon:
        settings = self.site.settings
        return Horizon.between(
            self.day.start + self.first * settings.step, self.day.end + settings.look_ahead, settings.step
        )

    @property
    def count(self) -> int:
        """How many of the horizon's intervals belong to the operating day."""
        return self.day.horizon(self.site.settings.step).count - self.first

    def provenance(self, inputs_sha256: str) -> Provenance:
        windows = (*self.site.outages, *self.site.overrides)
        whole = self.day.horizon(self.site.settings.step, self.site.settings.look_ahead)
        return Provenance(
            version=__version__,
            as_of=self.as_of,
            stored_by=self.stored_by,
            inputs_sha256=inputs_sha256,
            model_version=self.model.version,
            model_sha256=self.model.sha256,
            settings=self.site.settings.recorded(),
            events=[Event(**asdict(window)) for window in windows if window.intervals(whole)],
            start=self.start,
            start_source=self.start_source,
            continues=self.continues,
        )


def basis_for(
    site: Site,
    day: date,
    as_of: datetime,
    skip_models: str | None = None,
    *,
    first: int | None = None,
    entered_by: datetime | None = None,
) -> Basis:
    """During a day that has a plan, that plan is continued from interval `first`: by default the next to begin.

    Outages, overrides and reports count if they were in the ledger at `entered_by`: by default, all of them.
    """
    operating, now = site.day(day), datetime.now(UTC)
    if not site.units:
        raise InputError(f"{site.folder / 'units.csv'}: the site has no thermal unit")
    if operating.start - as_of > FURTHEST:
        raise InputError(f"{day} is more than a week after {as_of:%Y-%m-%d}, which is too far to forecast")
    store = PlanStore(site.folder)
    notes: list[str] = []
    day_before, earlier = (_readable(store, each, notes) for each in (day - DAY, day))
    entered = Ledger(site.folder).events.known(entered_by or max(now, as_of))
    site = with_events(site, [*entered.outages, *reported_out(entered.reports, operating)], entered.overrides)
    model = _model(site, skip_models)
    start = starting_state(
        site,
        operating.start,
        as_of,
        planned=day_before.end if day_before else None,
        followed=day_before,
        earlier_revision=earlier,
        reports=entered.reports,
    )
    basis = Basis(
        site,
        operating,
        as_of.astimezone(UTC),
        History(site.folder / "history").last_stored() or now,
        model,
        start,
        f"the plan for {day_before.day}, revision {day_before.revision}" if day_before else "the tables",
        notes=(*notes, *model.notes),
    )
    if earlier and earlier.step_min == site.settings.step_min and operating.start < as_of < operating.end:
        first = -((operating.start - as_of) // site.settings.step) if first is None else first
        return _continuing(basis, earlier, first, entered.reports) if first else basis
    return replace(basis, warnings=tuple(_warnings(operating, as_of, day_before, store)))


def _continuing(basis: Basis, running: Plan, first: int, reports: Iterable[Report]) -> Basis:
    site = basis.site
    if first >= len(running.times):
        raise InputError(f"the last interval of {running.day} has begun, so nothing of the day is left to plan")
    planned, start = state_after(*as_planned(site, running), first), running.times[first]
    state = starting_state(
        site, start, basis.as_of, planned=planned, followed=running, earlier_revision=running, reports=reports
    )
    ordered = orders_given(site, running, first, state, basis.as_of)
    kept = (
        f"Planned again from {running.local(start):%H:%M}; the hours before are those of revision {running.revision}."
    )
    return replace(
        basis,
        site=replace(site, overrides=(*ordered, *site.overrides)),
        start=running.provenance.start,
        start_source=running.provenance.start_source,
        continues=Continuation(revision=running.revision, first=first, state=state),
        running=running,
        warnings=(kept,),
    )


def with_events(site: Site, outages: Iterable[Outage], overrides: Iterable[Override]) -> Site:
    """The site with further events. Where overrides overlap the later wins; one that no unit can follow is left out."""
    units = {unit.name: unit for unit in site.units}
    possible = (each for each in overrides if each.unit in units and not any(objections(each, units[each.unit], ())))
    return replace(site, outages=(*site.outages, *outages), overrides=(*site.overrides, *possible))


def reported_out(reports: Iterable[Report], day: OperatingDay) -> Iterator[Outage]:
    """A unit whose last report is `unavailable` stays out, for the day and beyond its look-ahead."""
    for report in reports:
        if report.state == State.UNAVAILABLE:
            yield Outage(report.unit, report.time, day.end + FURTHEST, "reported unavailable")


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
