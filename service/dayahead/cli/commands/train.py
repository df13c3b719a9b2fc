from typing import Annotated, Literal

import typer

from dayahead.cli.common import MODELS, SiteFolder, say
from dayahead.cli.fitting import Budget, Effort, Members, Processes, Seed, require_tuning, tuning_option
from dayahead.errors import InputError

PANEL = MODELS


def command(
    site: SiteFolder,
    tune: Annotated[
        Literal["pso", "hho"] | None, typer.Option(help="First search the members' parameters. Resumes if stopped.")
    ] = None,
    budget: Budget = None,
    member: Members = None,
    cluster: Annotated[str | None, tuning_option("Run the trials on this Dask scheduler's workers.", "ADDRESS")] = None,
    processes: Processes = None,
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

    require_tuning(tune, {"--budget": budget, "--member": member, "--cluster": cluster, "--processes": processes})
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
        print(f"{kept}, as {outcome.version} is {'no better: ' * bool(verdict.matches)}{verdict.reason}.")
        print(f"To use it all the same: dayahead models {site} --use {outcome.version}")
    else:
        print(f"{kept}: {verdict.reason}.")
    if outcome.card:
        print(f"Model card{' (simulated data)' * found.settings.simulated}: {outcome.card}")
