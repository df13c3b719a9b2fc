"""Training a site: tune, fit, compare, store, switch."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from dayahead.chain.training_data import training_data
from dayahead.forecast.features.known import grid_of
from dayahead.models import ModelStore, Record, load_current
from dayahead.system.site import Site
from dayahead_training.forecasting import promotion
from dayahead_training.forecasting.dataset import LEAST_DAYS
from dayahead_training.forecasting.fit import fit_bundle
from dayahead_training.forecasting.promotion import Incumbent, Verdict
from dayahead_training.forecasting.report.card import model_card
from dayahead_training.forecasting.trials import trials
from dayahead_training.forecasting.tuning import Tuning, tune, tuned_parameters


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    previous: str | None
    """The version that was current before."""
    version: str | None = None
    """The version that was stored, if any."""
    card: Path | None = None


def train(
    site: Site,
    *,
    tuning: Tuning | None = None,
    force: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    progress: Callable[[str], None] = lambda stage: None,
) -> Outcome:
    """The models that are promoted are the very ones that were tested. `force` trains on all days and tests nothing."""
    store = ModelStore(site.folder / "models")
    journals = store.folder / ".tuning"
    with store.training():
        inputs = training_data(site)
        frame, targets = inputs.frame, [target for target in inputs.targets if target.kind != "other"]
        current = load_current(store.folder)
        incumbent, remarks = promotion.find_incumbent(site, store, current, targets, frame)
        for remark in (*inputs.notes, *current.notes, *remarks):
            progress(f"note: {remark}")
        window = None if force else promotion.choose_window(site, frame[[each.series for each in targets]], incumbent)
        if incumbent and not window and not force:
            return Outcome(_too_soon(incumbent), current.version)
        history = frame
        if window:
            history = frame[frame.index <= promotion.cutoff(site, window.first) - grid_of(frame).step]

        findings, issue_time = [], site.settings.issue_time
        if tuning:
            offered = trials(targets, site.region, history, issue_time=issue_time, seed=seed, effort=effort)
            findings = tune(offered, tuning, journals=journals, progress=progress)
        tuned = tuned_parameters(findings, incumbent.record.tuned if incumbent else {})
        bundle = fit_bundle(
            targets,
            site.region,
            history,
            issue_time=issue_time,
            hyper=tuned,
            seed=seed,
            progress=progress,
            effort=effort,
        )
        with_ensemble = list(bundle.manifest.series)
        baseline_notes = [
            f"{target.series} has no model, as it has under {LEAST_DAYS} days of output to learn from."
            for target in targets
            if target.series not in with_ensemble
        ]
        for remark in baseline_notes:
            progress(f"note: {remark}")

        if force:
            verdict = Verdict(True, "forced, without a comparison")
        elif incumbent and bundle.to_files() == incumbent.bundle.to_files():
            return Outcome(Verdict(False, "the same history and parameters gave the same models"), current.version)
        else:
            progress(f"testing on {window}" if window else "too little history to test on")
            verdict = promotion.judge(site, bundle, incumbent, targets, frame, window)
        verdict = replace(verdict, reason="; ".join([verdict.reason, *remarks]))
        record = Record(
            created_at=datetime.now(UTC).replace(microsecond=0),
            trained_from=bundle.manifest.trained_from,
            trained_until=bundle.manifest.trained_until,
            simulated=site.settings.simulated,
            data_marks=promotion.data_marks(history, with_ensemble),
            tuned=tuned,
            decision=f"{'Promoted' if verdict.promote else 'Not promoted'}: {verdict.reason}.",
        )
        card = model_card(site.settings.name, bundle, record, verdict, findings, [*baseline_notes, *inputs.notes])
        version = store.add(bundle, record, card)
        if verdict.promote:
            store.use(version)
        if tuning:
            shutil.rmtree(journals, ignore_errors=True)
        return Outcome(verdict, current.version, version, store.card(version))


def _too_soon(incumbent: Incumbent) -> Verdict:
    return Verdict(
        False,
        f"a comparison needs {promotion.SHORTEST_DAYS} days of history that {incumbent.version} was not trained on; "
        "train again once they are in, or use --force",
    )
