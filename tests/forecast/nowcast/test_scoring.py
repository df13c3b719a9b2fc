import json

import numpy as np
import pytest

from dayahead.forecast.nowcast.scoring import nowcast_scores
from tests.forecast.small_grid import DAY, history


@pytest.fixture
def nowcast(dayahead, tmp_path):
    """The wind farm's column is in kW."""
    frame = history()["2024-09-01":"2024-10-20"]
    frame.assign(north_kw=1000 * frame["north_mw"])[["pv_mw", "north_kw"]].to_csv(tmp_path / "plant.csv")
    return lambda *options: dayahead("nowcast", tmp_path / "plant.csv", "--timezone", "Europe/Madrid", *options)


def test_solar_wind_and_their_sum_are_scored_in_one_unit(nowcast):
    options = "--solar", "pv_mw", "--wind", "north_kw", "--test-from", DAY.date
    scores = {(s["series"], s["intervals"], s["method"]): s for s in json.loads(nowcast(*options, "--json").out)}
    total = history()[:"2024-10-20"].eval("pv_mw + north_mw")
    persistence = np.sqrt((total.diff()[DAY.start :] ** 2).mean()) / total[DAY.start :].mean()
    assert scores["sum", "all", "persistence"]["nrmse"] == pytest.approx(persistence, rel=0.01)
    assert scores["solar", "daylight", "CARDS"]["nrmse"] < 0.8 * scores["solar", "daylight", "persistence"]["nrmse"]
    assert len(scores) == 15 and f"{scores['wind', 'all', 'CARDS']['meape']:.3f}" in nowcast(*options).out


def test_a_plant_that_gives_nothing_has_no_scores():
    output = history()[["north_mw"]].set_axis(["wind"], axis=1)
    output.loc[DAY.start :] = 0
    assert {(score.meape, score.nrmse) for score in nowcast_scores(output, DAY.start)} == {(None, None)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--test-from", "2024-10-01"), "give --solar, --wind or both"),
        (("--test-from", "2024-10-01", "--solar", "pv_mw", "--wind", "pv_mw"), "a column of its own"),
        (("--test-from", "2024-10-01", "--solar", "pv"), "--solar: there are no numbers in a column 'pv'"),
        (("--test-from", "2024-09-03", "--solar", "pv_mw"), "needs 7 days"),
        (("--test-from", "2025-01-01", "--solar", "pv_mw"), "no run of values"),
    ],
)
def test_a_mistake_is_named(nowcast, options, message):
    outcome = nowcast(*options)
    assert outcome.status == 2 and message in outcome.err
