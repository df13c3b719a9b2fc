import numpy as np
import pytest

from dayahead.forecast.combiners import Context, weighted
from dayahead.forecast.ensemble import Panel
from dayahead_training.forecasting.combining import fit_combiners, fit_tail

ROWS = 24 * 100
HOURS = np.arange(ROWS) % 24 + 0.5
DAYTIME = (HOURS > 6) & (HOURS < 18)


def panel(forecasts, recent_error=(1.0, 1.0)):
    context = Context(HOURS, np.zeros(ROWS), np.zeros(ROWS), np.tile(recent_error, (ROWS, 1)))
    return Panel(forecasts, context, np.ones(2))


@pytest.fixture(scope="module")
def fitted():
    """The truth is 0. One member is good by day and the other by night."""
    deviations = np.where(DAYTIME[:, None], [0.3, 2.0], [2.0, 0.3])
    forecasts = deviations * np.random.default_rng(0).standard_normal((ROWS, 2))
    return fit_combiners(["lark", "owl"], panel(forecasts), np.zeros(ROWS), seed=0), forecasts


def test_fuzzy_weights_follow_the_time_of_day_and_beat_constant_ones(fitted):
    combiners, forecasts = fitted
    fuzzy, swarm = (panel(forecasts).weights(combiners, name) for name in ("fuzzy", "pso"))
    assert fuzzy[12, 0] > 0.8 > 0.2 > fuzzy[0, 0]
    assert swarm[0, 0] == pytest.approx(0.5, abs=0.15)
    assert np.abs(weighted(fuzzy, forecasts)).mean() < 0.7 * np.abs(weighted(swarm, forecasts)).mean()


def test_a_member_that_has_lately_erred_loses_weight(fitted):
    combiners, forecasts = fitted
    usual, shaken = (panel(forecasts, recent).weights(combiners, "fuzzy")[6, 0] for recent in ((1, 1), (1.5, 1)))
    assert shaken < usual / 2


def test_a_missing_member_drops_out(fitted):
    combiners, forecasts = fitted
    weights = panel(forecasts * [np.nan, 1]).weights(combiners, "fuzzy")
    np.testing.assert_array_equal(weights, np.tile([0, 1], (ROWS, 1)))


def test_the_rules_can_be_read(fitted):
    fuzzy = fitted[0].fuzzy
    assert "time of day is morning THEN weigh lark" in fuzzy.describe_rules()[1]
    assert "time of day (local hour) is morning: 0 at 3, 1 at 9, 0 at 15" in fuzzy.describe_sets()


def test_a_load_of_a_short_history_gets_longer_tails():
    excess = np.random.default_rng(0).standard_normal(1000) / 1.645
    assert fit_tail(excess, 400) == fit_tail(excess) and fit_tail(excess, 36)[1] > 1.5 * fit_tail(excess)[1]
