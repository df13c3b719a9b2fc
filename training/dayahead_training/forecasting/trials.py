"""What a search of a member's parameters scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import time

import numpy as np
import pandas as pd

from dayahead.forecast.features.plant import LONGEST_SEQUENCE_H
from dayahead.system.targets import Region, Target
from dayahead_training.forecasting.dataset import TrainingSet, has_enough_history, pooled, pooled_effort, usable
from dayahead_training.forecasting.learners.base import Learner, Params, Sample
from dayahead_training.search import Space

_MOST_SHARED_ROWS = 60_000


@dataclass(frozen=True)
class Trial:
    """Scores a member's parameters: its mean absolute error on the last quarter of the history, fitted on the rest."""

    series: tuple[str, ...]
    """Those that learn this member together."""
    member: str
    learner: Learner
    space: Space
    training: Sample
    validation: Sample
    seed: int
    effort: float

    @property
    def defaults(self) -> dict[str, float]:
        return {each.name: self.learner.defaults[each.name] for each in self.space.dimensions}

    def __call__(self, params: Params) -> float:
        model = self.learner.fit(self.training, {**self.learner.defaults, **params}, self.seed, self.effort)
        return float(np.abs(model.predict(self.validation.x) - self.validation.y).mean())


def trials(
    targets: Sequence[Target],
    region: Region,
    frame: pd.DataFrame,
    *,
    issue_time: time = time(10),
    seed: int = 0,
    effort: float = 1.0,
) -> Iterator[Trial]:
    """One for each member that can be tuned. That of a shared LSTM learns from all its plants, and is scored on all."""
    frame = usable(frame, targets)
    sets = [
        TrainingSet(target, region, frame, issue_time, LONGEST_SEQUENCE_H)
        for target in targets
        if has_enough_history(target, frame)
    ]
    for own in sets:
        for name, recipe in own.recipes.items():
            sharing = [each for each in sets if own.shares(name, each)]
            if not (recipe.learner and recipe.learner.space and sharing[0] is own):
                continue
            sample, rows = pooled(sharing, recipe)
            times = np.concatenate(rows)
            late = times >= np.quantile(times, 0.75)
            parts = sample[~late], sample[late]
            if len(sharing) > 1:
                parts = parts[0].at_most(_MOST_SHARED_ROWS, seed), parts[1].at_most(_MOST_SHARED_ROWS // 3, seed)
            series = tuple(each.target.series for each in sharing)
            yield Trial(
                series, name, recipe.learner, recipe.learner.space, *parts, seed, effort * pooled_effort(sharing)
            )
