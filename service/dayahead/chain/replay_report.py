"""What a replay's days add up to under each policy."""

from collections.abc import Sequence
from pathlib import Path

from dayahead.amounts import MOST_DECIMALS, amount
from dayahead.chain.replay import ReplayedDay, ReplayPolicy
from dayahead.models import ModelStore, load_current
from dayahead.plan.document import Part


class Outcome(Part):
    """One policy over all its days. Coverages are shares of intervals; see `Scorecard`."""

    policy: ReplayPolicy
    simulated: bool
    currency: str
    cost: float
    planned_cost: float
    unserved_mwh: float
    reserve_coverage: float
    margin_coverage: float
    curtailed_mwh: float
    backup_called_mwh: float
    co2_t: float
    caveats: list[str]
    days: list[dict[str, object]]


def outcome(folder: Path, policy: ReplayPolicy, days: Sequence[ReplayedDay]) -> Outcome:
    cards = [day.card for day in days]
    intervals = sum(card.intervals for card in cards)
    totals = ("cost", "planned_cost", "unserved_mwh", "curtailed_mwh", "co2_t")
    return Outcome(
        policy=policy,
        simulated=cards[0].simulated,
        currency=cards[0].currency,
        reserve_coverage=sum(card.reserve_coverage * card.intervals for card in cards) / intervals,
        margin_coverage=sum(card.margin_coverage * card.intervals for card in cards) / intervals,
        backup_called_mwh=round(sum(sum(card.backup_called_mwh.values()) for card in cards), MOST_DECIMALS),
        caveats=_caveats(folder, days),
        days=[
            {"status": day.status, "notes": day.notes} | day.card.model_dump(exclude={"end", "unmeasured", "revision"})
            for day in days
        ],
        **{name: round(sum(getattr(card, name) for card in cards), MOST_DECIMALS) for name in totals},
    )


def _caveats(folder: Path, days: Sequence[ReplayedDay]) -> list[str]:
    caveats, store = [], ModelStore(folder / "models")
    if unmeasured := {name for day in days for name in day.card.unmeasured}:
        caveats.append(f"{len(unmeasured)} series lack measurements, so their forecasts stood in and had no error.")
    if version := load_current(folder / "models").version:
        record = store.record(version)
        if any(record.trained_from.date() <= day.card.day <= record.trained_until.date() for day in days):
            caveats.append("The models were trained on some of these days, which flatters the forecasts.")
    if short := sum(day.status == "shortfall" for day in days):
        caveats.append(f"{short} of {len(days)} plans had a shortfall.")
    return caveats


def table(outcomes: Sequence[Outcome]) -> str:
    """The policies side by side, as Markdown, with the distance to perfect foresight if that is among them."""
    perfect = next((each.cost for each in outcomes if each.policy == "perfect"), None)
    rows = {
        f"Realised cost, {outcomes[0].currency}": [f"{amount(each.cost)}" for each in outcomes],
        **({"Above perfect foresight": [f"{each.cost / perfect - 1:.1%}" for each in outcomes]} if perfect else {}),
        "Unserved, MWh": [f"{amount(each.unserved_mwh, 1)}" for each in outcomes],
        "Error within all reserve": [f"{each.reserve_coverage:.1%}" for each in outcomes],
        "Error within the risk margin": [f"{each.margin_coverage:.1%}" for each in outcomes],
        "Backup called, MWh": [f"{amount(each.backup_called_mwh)}" for each in outcomes],
        "Curtailed, MWh": [f"{amount(each.curtailed_mwh)}" for each in outcomes],
        "CO2, t": [f"{amount(each.co2_t)}" for each in outcomes],
    }
    title = f"{len(outcomes[0].days)} days{', simulated' * outcomes[0].simulated}"
    width = max(12, *(len(cell) for cells in rows.values() for cell in cells))
    grid: list[tuple[str, list[str]]] = [
        (title, [each.policy for each in outcomes]),
        ("-" * 28, ["-" * width] * len(outcomes)),
        *rows.items(),
    ]
    lines = [f"| {label:28} | {' | '.join(cell.rjust(width) for cell in cells)} |" for label, cells in grid]
    return "\n".join(
        [*lines, "", *(f"- {each.policy}: {caveat}" for each in outcomes for caveat in each.caveats)]
    ).strip()
