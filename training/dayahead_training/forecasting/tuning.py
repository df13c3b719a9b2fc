"""Searching each member's parameters, on a validation window at the end of the training data."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dayahead.arrays import Floats
from dayahead.errors import InputError
from dayahead_training.forecasting.fit import Hyper
from dayahead_training.forecasting.trials import Trial
from dayahead_training.parallel import Workers, workers
from dayahead_training.search import Progress, minimise

LEAST_GAIN = 0.01
"""The best of many trials looks better than it is, so a smaller gain than this leaves the defaults in place."""


@dataclass(frozen=True)
class Tuning:
    method: str
    budget: int = 24
    """Trials for each member of each series."""
    members: tuple[str, ...] = ()
    """By default, all that can be tuned."""
    cluster: str | None = None
    processes: int | None = None


@dataclass(frozen=True)
class Finding:
    series: tuple[str, ...]
    member: str
    params: dict[str, float]
    """Empty if the defaults stand."""
    gain: float
    """The share by which the best trial cut the defaults' validation error."""

    def __str__(self) -> str:
        found = ", ".join(f"{name} {value:.3g}" for name, value in self.params.items())
        return f"{found}: {self.gain:.1%} less validation error than the defaults" if found else "the defaults stand"


def tune(trials: Iterable[Trial], tuning: Tuning, *, journals: Path, progress: Callable[[str], None]) -> list[Finding]:
    """Every score is kept under `journals`, so the same call after an interruption goes on where it stopped."""
    findings, offered = [], set[str]()
    with workers(tuning.cluster, tuning.processes) as pool:
        for trial in trials:
            series, member = trial.series, trial.member
            offered.add(member)
            if member in tuning.members or not tuning.members:
                label = f"tuning {', '.join(series)}: {member}"
                params, gain = _search(trial, tuning, pool, journals, partial(_show, progress, label))
                findings.append(Finding(series, member, params, gain))
                progress(f"{label}: {findings[-1]}")
    if unknown := sorted(set(tuning.members) - offered):
        message = f"there is no {', '.join(unknown)} to tune; the data has {', '.join(sorted(offered)) or 'nothing'}"
        if not findings:
            raise InputError(f"--member: {message}")
        progress(f"warning: {message}")
    return findings


def tuned_parameters(findings: Iterable[Finding], inherited: Hyper) -> dict[str, dict[str, dict[str, float]]]:
    """What an earlier tuning found stays in force until that member is tuned again."""
    tuned = {series: {name: dict(each) for name, each in members.items()} for series, members in inherited.items()}
    for finding in findings:
        for series in finding.series:
            tuned.setdefault(series, {})[finding.member] = finding.params
    kept = {series: {name: params for name, params in members.items() if params} for series, members in tuned.items()}
    return {series: members for series, members in kept.items() if members}


def _search(
    trial: Trial, tuning: Tuning, pool: Workers, journals: Path, progress: Callable[[Progress], None]
) -> tuple[dict[str, float], float]:
    score, identity = partial(_score, trial), _identity(trial)

    def objective(points: Floats) -> Iterator[float]:
        return pool.map(score, [trial.space.named(point) for point in points])

    result = minimise(
        objective,
        trial.space,
        tuning.method,
        budget=tuning.budget,
        seed=trial.seed,
        start=trial.defaults,
        journal=journals / f"{identity[:16]}.jsonl",
        objective_id=identity,
        progress=progress,
    )
    default = float(result.scores[0])
    gain = 1 - result.score / default if default and math.isfinite(result.score) else 0.0
    return result.best if gain >= LEAST_GAIN else {}, gain


def _score(trial: Trial, params: dict[str, float]) -> float:
    try:
        return trial(params)
    except (ValueError, ArithmeticError):  # a fit that diverged
        return math.nan


def _identity(trial: Trial) -> str:
    """Changes with anything that would change a score."""
    digest = hashlib.sha256(repr((trial.space.dimensions, trial.learner.defaults, trial.seed, trial.effort)).encode())
    for sample in (trial.training, trial.validation):
        for values in (sample.x, sample.y, sample.weight):
            digest.update(values.tobytes())
    return digest.hexdigest()


def _show(progress: Callable[[str], None], label: str, state: Progress) -> None:
    recalled = f" ({state.spent - state.evaluated} already known)" * (state.spent > state.evaluated)
    progress(f"{label}: {state.spent} of {state.budget} trials{recalled}, least error {state.best_score:.4g}")
