from typing import Annotated, Any, Literal

import typer

from dayahead.cli.common import MODELS, SiteFolder, say
from dayahead.cli.fitting import Effort, Seed
from dayahead.errors import InputError

PANEL = MODELS


def _tuning(text: str, metavar: str, **limits: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="With --tune", show_default=False, **limits)


def command(
    site: SiteFolder,
    tune: Annotated[
        Literal["pso", "hho"] | None, typer.Option(help="First search the members' parameters. Resumes if stopped.")
    ] = None,
    budget: Annotated[int | None, _tuning("Trials for each member of each series; 24 by default.", "N", min=2)] = None,
    member: Annotated[list[str] | None, _tuning("Tune only this member, such as svr. Can be repeated.", "NAME")] = None,
    cluster: Annotated[str | None, _tuning("Run the trials on this Dask scheduler's workers.", "ADDRESS")] = None,
    processes: Annotated[int | None, _tuning("Local processes; by default one a core.", "N", min=1, max=256)] = None,
    force: Annotated[
        bool, typer.Option("--force", metavar="", help="Train on every day, and switch without a test.")
    ] = False,
    seed: Seed = 0,
    effort: Effort = 1.0,
) -> None:
    """Train a site's forecast models, and switch to them if they beat the current ones on the latest days.

    Examples: `dayahead train my-grid`

    `dayahead train my-grid --tune pso --cluster tcp://scheduler:8786`
    """
    from dayahead.system.site import load_site

    options = {"--budget": budget, "--member": member, "--cluster": cluster, "--processes": processes}
    if tune is None and (given := [name for name, value in options.items() if value is not None]):
        raise InputError(f"{given[0]} is for tuning; add --tune pso or --tune hho")
    if cluster is not None and processes is not None:
        raise InputError("give --cluster or --processes, not both")
    found = load_site(site)

    from dayahead_training.forecasting.train import train
    from dayahead_training.forecasting.tuning import Tuning

    tuning = Tuning(tune, budget or Tuning.budget, tuple(member or ()), cluster, processes) if tune else None
    try:
        outcome = train(found, tuning=tuning, force=force, seed=seed, effort=effort, progress=say)
    except KeyboardInterrupt:
        say("stopped" + "; the same command resumes the tuning" * bool(tuning))
        raise
    verdict, kept = outcome.verdict, f"Kept {outcome.previous}" if outcome.previous else "The site stays without models"
    if verdict.promote:
        print(f"Promoted {outcome.version}: {verdict.reason}.")
    elif outcome.version:
        print(f"{kept}, as {outcome.version} is no better: {verdict.reason}.")
        print(f"To use it all the same: dayahead models {site} --use {outcome.version}")
    else:
        print(f"{kept}: {verdict.reason}.")
    if outcome.card:
        print(f"Model card{' (simulated data)' * found.settings.simulated}: {outcome.card}")
