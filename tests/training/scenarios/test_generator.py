from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead_training.scenarios import fit_generator
from dayahead_training.scenarios.comparison import Comparison
from dayahead_training.scenarios.generator import screen_wind_speeds
from tests.training.scenarios.winds import assert_alike, made_up_wind


@pytest.fixture(scope="module")
def generator():
    return fit_generator(made_up_wind(days=365))


@pytest.mark.parametrize(("shape", "memory", "missing"), [(2, 0.9, 0), (1.3, 0.97, 0), (3, 0.8, 0), (2, 0.9, 0.15)])
def test_each_scenario_has_the_statistics_of_history(shape, memory, missing):
    history = made_up_wind(days=365, shape=shape, memory=memory)
    history = history.mask(np.random.default_rng(1).random(len(history)) < missing)
    history.iloc[3000 : 3000 + int(missing * 1000)] = np.nan
    for scenario in fit_generator(history).draw(range(5), seed=1):
        assert_alike(history, pd.Series(scenario, history.index))


def test_a_scenario_depends_on_its_seed_and_number_alone(generator):
    many = generator.draw(range(6), seed=3)
    assert np.array_equal(many, generator.draw(range(6), seed=3))
    assert many[4] == pytest.approx(generator.draw(range(4, 5), seed=3)[0], abs=0.011)
    assert np.corrcoef([*many[:2], generator.draw(range(1), seed=4)[0]])[np.triu_indices(3, 1)].max() < 0.6


def test_the_afternoon_breeze_survives(generator):
    history = generator.history_ms
    scenario = pd.Series(generator.draw(range(1), seed=0)[0], history.index)
    ratio = scenario.groupby(history.index.hour).mean() / history.groupby(history.index.hour).mean()
    assert ratio.between(0.93, 1.07).all()


def test_strong_wind_is_gustier_than_calm(generator):
    scenario = generator.draw(range(1), seed=0)[0]
    changes, strong = np.diff(scenario), scenario[:-1] > np.median(scenario)
    assert changes[strong].std() > 1.25 * changes[~strong].std()


def test_drift_lets_the_yearly_mean_vary(generator):
    held = generator.draw(range(20), seed=0).mean(axis=1)
    free = fit_generator(generator.history_ms, drift=True).draw(range(20), seed=0).mean(axis=1)
    assert held.std() < 0.01 < 0.05 < free.std()
    assert free.mean() == pytest.approx(generator.history_ms.mean(), rel=0.02)


def test_a_shorter_cut_off_stays_closer_to_history():
    history = made_up_wind(days=100, step="15min", memory=0.99)
    sweep = {name: each.rmse_ms() for name, each in Comparison(history, np.empty(0)).sweep(0, drift=False)}
    assert sweep["3 months"] > sweep["1 week"] > sweep["1 day"] > sweep["1 hour"] > 0


def test_a_poor_match_is_marked():
    history = made_up_wind()
    comparison = Comparison(history, 1.03 * history.to_numpy()[None])
    assert [row.name for row in comparison.statistics() + comparison.months() if row.missed] == ["Mean"]
    assert all(ours - theirs == pytest.approx(0.257, abs=0.001) for theirs, ours in comparison.spectrum_db().values())


def test_sentinels_become_gaps():
    history = made_up_wind(days=10)
    history.iloc[[0, 50]] = -999, 9999
    cleaned, notes = screen_wind_speeds(history)
    assert (len(cleaned), cleaned.isna().sum()) == (239, 1)
    assert "2 of 240" in notes[0]


@pytest.mark.parametrize(
    ("history", "hours", "cause"),
    [
        (made_up_wind(days=2), 168, "47 pairs"),
        (made_up_wind() * 0, 168, "throughout"),
        (made_up_wind(), 2, "four steps"),
    ],
)
def test_what_cannot_be_learnt_is_refused(history, hours, cause):
    with pytest.raises(InputError, match=cause):
        fit_generator(history, timedelta(hours=hours))
