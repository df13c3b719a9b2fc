from datetime import date
from functools import partial
from typing import Annotated, get_args

import typer

from dayahead.cli.common import STUDIES, AsJson, SiteFolder, parse_day, say
from dayahead.errors import InputError

PANEL = STUDIES


def command(
    site: SiteFolder,
    first: Annotated[list[str], typer.Option("--from", metavar="D", help="The first day. Repeat for more periods.")],
    last: Annotated[list[str], typer.Option("--to", metavar="D", help="The last day, once for each --from.")],
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="quantile|full|fixed|perfect", help="Default: the site's. Repeat to compare policies."),
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler that sees SITE too.")] = None,
    as_json: AsJson = False,
) -> None:
    """Plan and settle past days one after another, with only what was known at the time. Nothing is published.

    Several policies or periods run in parallel, which needs the `training` extra.

    Example: `dayahead replay my-grid --from 2026-06-01 --to 2026-06-07 --policy quantile --policy full`
    """
    from dayahead.chain.replay import ReplayPolicy, Stretch, replay
    from dayahead.chain.replay_report import outcome, table
    from dayahead.sites import extend_simulation
    from dayahead.system.site import load_site

    found, periods = load_site(site, needs_units=True), _periods(first, last)
    known = {name: name for name in get_args(ReplayPolicy)}
    if unknown := set(policy or ()) - set(known):
        raise InputError(f"--policy: {unknown.pop()!r} is not one of {', '.join(known)}")
    policies = [known[name] for name in dict.fromkeys(policy or [found.settings.reserve.policy])]
    for start, end in periods if found.settings.simulated else ():
        extend_simulation(found, (found.day(end) + 1).end, since=(found.day(start) - 1).start)
    stretches = [Stretch(site.resolve(), each, *period) for each in policies for period in periods]
    if len(stretches) == 1 and not cluster:
        done = [replay(stretches[0], say)]
    else:
        from dayahead_training.parallel import workers

        with workers(cluster) as pool:
            done = list(pool.map(partial(replay, progress=say), stretches))
    outcomes = [
        outcome(site, each, [day for s, days in zip(stretches, done, strict=True) if s.policy == each for day in days])
        for each in policies
    ]
    texts = [each.model_dump_json() for each in outcomes]
    print(table(outcomes) if not as_json else texts[0] if len(texts) == 1 else f"[{','.join(texts)}]")


def _periods(firsts: list[str], lasts: list[str]) -> list[tuple[date, date]]:
    if len(firsts) != len(lasts):
        raise InputError("give one --to for each --from")
    periods = [(parse_day(a, "--from"), parse_day(b, "--to")) for a, b in zip(firsts, lasts, strict=True)]
    for first, last in periods:
        if last < first:
            raise InputError(f"--to {last} is before --from {first}")
    return periods
