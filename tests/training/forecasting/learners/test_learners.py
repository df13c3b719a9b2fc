from dataclasses import replace

import numpy as np
import pytest

from dayahead.forecast.bundle import Runner
from dayahead_training.forecasting.learners import networks
from dayahead_training.forecasting.learners.base import Sample
from dayahead_training.forecasting.learners.export import ExportError, export_mean, require_parity
from dayahead_training.forecasting.learners.linear import LINEAR
from dayahead_training.forecasting.learners.svr import SVR_FULL
from dayahead_training.forecasting.learners.trees import LOAD_TREES

COLUMNS = ("clock.hour", "wx.a", *(f"seq.{at:02}.{name}" for at in range(3) for name in "ab"))


def sample(seed, rows=1500):
    random = np.random.default_rng(seed)
    x = random.standard_normal((rows, len(COLUMNS))).astype(np.float32)
    x[:, 0] = random.integers(0, 24, rows) + 0.5
    return Sample(COLUMNS, x, 0.1 * (x[:, 1] * (1 + x[:, 0] / 24) + x[:, 4]).astype(float), np.ones(rows))


@pytest.mark.parametrize("learner", [LINEAR, SVR_FULL, LOAD_TREES, networks.LOAD_NETWORK, networks.LOAD_LSTM])
def test_the_export_has_learnt_and_agrees_with_the_model(learner):
    model, unseen = learner.fit(sample(0), learner.defaults, 0, 0.15), sample(1)
    found = Runner(learner.export([model], len(COLUMNS)))(unseen.x)[:, 0]
    np.testing.assert_allclose(found, model.predict(unseen.x), atol=1e-5)
    assert np.std(found - unseen.y) < 0.3 * np.std(unseen.y)
    np.testing.assert_array_equal(
        learner.fit(sample(0), learner.defaults, 0, 0.15).predict(unseen.x), model.predict(unseen.x)
    )


def test_the_parity_check_blocks_a_bad_export():
    data = sample(0)
    model, other = (LINEAR.fit(replace(data, y=data.y * gain), LINEAR.defaults, 0, 1) for gain in (1, 1.01))
    require_parity("linear", export_mean([model], len(COLUMNS)), data.x, model.predict(data.x))
    with pytest.raises(ExportError, match="differs"):
        require_parity("linear", export_mean([other], len(COLUMNS)), data.x, model.predict(data.x))
    with pytest.raises(ExportError, match="does not run"):
        require_parity("linear", b"", data.x, model.predict(data.x))


def test_the_bands_follow_the_size_of_the_error_and_never_cross():
    data = sample(0, 4000)
    deviation = np.where(data.x[:, 1] > 0, 0.03, 0.01)
    data = replace(data, y=deviation * np.random.default_rng(2).standard_normal(4000))
    offsets = networks.BandNetwork(data, np.tile([-1.0, 1.0], (4000, 1)), 0, 0.4).predict(data.x)
    assert (np.diff(offsets) >= 0).all()
    assert offsets[data.x[:, 1] > 0.5, -1].mean() == pytest.approx(1.645 * 0.03, rel=0.2)
    assert offsets[data.x[:, 1] < -0.5, -1].mean() == pytest.approx(1.645 * 0.01, rel=0.2)
