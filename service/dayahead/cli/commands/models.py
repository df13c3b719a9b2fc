from typing import Annotated

import typer

from dayahead.cli.common import MODELS, SiteFolder, say
from dayahead.errors import DayaheadError, InputError

PANEL = MODELS


def command(
    site: SiteFolder,
    rollback: Annotated[
        bool, typer.Option("--rollback", metavar="", help="Go back to the models that were in use before.")
    ] = False,
    use: Annotated[str | None, typer.Option(metavar="VERSION", help="Switch to this version, such as v0002.")] = None,
) -> None:
    """List a site's versions of its forecast models, or switch between them.

    Example: `dayahead models my-grid --rollback`
    """
    from dayahead.models import ModelStore, load_current, load_version
    from dayahead.system.settings import read_settings
    from dayahead.validation import zone_named

    if rollback and use is not None:
        raise InputError("give --rollback or --use, not both")
    zone = zone_named(read_settings(site).timezone)
    store = ModelStore(site / "models")
    if rollback:
        say(f"rolled back to {store.roll_back()}")
    if use is not None:
        store.use(use)
    current = load_current(store.folder)
    for note in current.notes:
        say(f"warning: {note}")
    if not store.versions():
        say(f"{site}: has no models yet; make them with: dayahead train {site}")
    for version in store.versions():
        try:
            load_version(store.folder, version)
        except DayaheadError as error:
            print(f"{version}  unusable  {error}")
            continue
        record = store.record(version)
        first, last = (instant.astimezone(zone).date() for instant in (record.trained_from, record.trained_until))
        print(
            f"{version}  {'current' if version == current.version else '':8}  "
            f"made {record.created_at.astimezone(zone):%Y-%m-%d %H:%M} "
            f"from {'simulated ' * record.simulated}history of {first} to {last}\n{'':17}{record.decision}"
        )
