import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead_training.studies.hybrid import plant
from dayahead_training.studies.hybrid.plant import Smoother, operate
from dayahead_training.studies.hybrid.run import read_study
from dayahead_training.studies.hybrid.settings import Storage
from tests.training.scenarios.winds import made_up_wind
from tests.training.studies.cases import write_study

WIND = made_up_wind(days=15, step="10min", memory=0.98).rename("wind_speed_100m_ms")


@pytest.fixture
def study(tmp_path):
    WIND.to_csv(tmp_path / "wind.csv")
    return lambda changes=(): write_study(tmp_path, "hybrid", changes)


def figures(path, speeds_ms):
    speeds = np.array([speeds_ms], np.float32)
    return operate(read_study(path), WIND.index[: speeds.shape[1]], speeds, np.random.default_rng(0)).iloc[0]


def test_a_lull_worked_by_hand(study):
    """15 MW vanish in a step, and the flexible load may fall by 5 MW a step: it is 10 MW and then 5 MW too high."""
    changes = {"storage": None, "ev_charging": None, "wind.losses": 0, "wind.rated_ms": 4, "wind.cut_out_ms": 90}
    speeds = [20] * 5 + [0] * 5
    free = figures(study(changes), speeds)
    assert (free.mean_wind_mw, free.largest_ramp_down_mw_per_min, free.largest_ramp_up_mw_per_min) == (7.5, 1.5, 0)
    assert free.export_missed_h_per_year == 0
    slow = figures(study(changes | {"flexible_load.ramp_mw_per_min": 0.5}), speeds)
    assert slow.largest_ramp_down_mw_per_min == 0.5
    assert (slow.export_missed_h_per_year, slow.export_missed_mwh_per_year) == (0.2 * 8760, 1.5 * 8760)
    assert figures(study(changes | {"flexible_load.max_mw": 28}), speeds).curtailed_mwh_per_year == 8760


def test_chargers_take_their_share_in_local_hours(study):
    busy = [0.0] * 3 + [1.0] + [0.0] * 20  # the hour from midnight UTC
    found = figures(study({"ev_charging.busy": busy, "export_mw": 165.25}), [0] * 12)
    assert found.mean_flexible_load_mw == 14.625 and found.export_missed_mwh_per_year == 0.125 * 8760


def test_storage_softens_the_ramps(study):
    assert (
        figures(study(), WIND).largest_ramp_up_mw_per_min
        < 0.6 * figures(study({"storage": None}), WIND).largest_ramp_up_mw_per_min
    )


def test_blocks_do_not_change_the_result(study, monkeypatch):
    path = study({"ev_charging": None, "flexible_load.ramp_mw_per_min": 0.05})
    whole = figures(path, WIND[:300])
    monkeypatch.setattr(plant, "_BLOCK_STEPS", 7)
    assert figures(path, WIND[:300]).to_numpy() == pytest.approx(whole.to_numpy())


@given(st.integers(0, 10**6), st.floats(0, 10), st.floats(0, 5))
def test_storage_keeps_its_limits_and_makes_no_energy(seed, power_mw, energy_mwh):
    smoother = Smoother(Storage(power_mw=power_mw, energy_mwh=energy_mwh, smoothing_min=90), 1 / 6)
    given_mwh = 0
    for wind_mw in np.random.default_rng(seed).choice([0.0, 15], (20, 1, 4)):
        delivered_mw = smoother.delivered_mw(wind_mw)
        given_mwh += (delivered_mw - wind_mw)[0] / 6
        assert (abs(delivered_mw - wind_mw) <= power_mw + 1e-9).all() and (delivered_mw >= -1e-9).all()
        assert (abs(smoother.charge_mwh - energy_mwh / 2) <= energy_mwh / 2 + 1e-9).all()
        assert (given_mwh + smoother.charge_mwh <= energy_mwh / 2 + 1e-9).all()


def test_the_command_is_seeded_and_reports_missed_exports(dayahead, study, tmp_path):
    line = "hybrid", study({"export_mw": 167}), "--years", 12, "--json", "--report", tmp_path / "report.html"
    result = json.loads(dayahead(*line).out)
    assert result == json.loads(dayahead(*line).out)
    assert len(set(result["by_year"]["mean_wind_mw"])) == result["years"] == 12
    assert result["share_of_years_missing_export"] == 1 and "15 days" in result["notes"][0]
    assert "Largest ramp down" in (tmp_path / "report.html").read_text()


def test_the_paper_s_plant_never_misses_its_export(dayahead):
    outcome = dayahead("hybrid", "--years", 3)
    assert outcome.status == 0 and "missed in 0.0% of the years" in outcome.out


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"flexible_load.min_mw": 40}, "flexible_load: min_mw must be at most max_mw"),
        ({"ev_charging.busy": [0.5]}, "ev_charging.busy:"),
        ({"wind.column": "speed"}, "wind.column:"),
        ({"wind.cut_off_h": 0.1}, "at least four steps"),
        ({"model": "capacity"}, "`dayahead size`"),
    ],
)
def test_a_fault_names_its_key(dayahead, study, changes, cause):
    outcome = dayahead("hybrid", study(changes))
    assert outcome.status == 2 and cause in outcome.err
