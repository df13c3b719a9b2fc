import numpy as np
import pytest

from dayahead_training.studies.sizing.costs import capacity_costs, capital_recovery_factor, off_grid_costs
from dayahead_training.studies.sizing.settings import read_study
from tests.training.studies.cases import write_study


@pytest.fixture
def study(tmp_path):
    (tmp_path / "hourly.csv").touch()
    return lambda name: read_study(write_study(tmp_path, name))


@pytest.mark.parametrize(
    ("sizes", "converters", "usd"),
    [
        ((0, 40, 42), 3, 11_448.63),
        ((134, 0, 36), 3, 11_294.83),
        ((71, 0, 26), 3, 6_621.80),
        ((56, 42, 57), 4, 16_552.4),
        ((51, 43, 44), 4, 15_927.8),
    ],
)
def test_the_annual_costs_of_musa_et_al(study, sizes, converters, usd):
    costs = off_grid_costs(study("off-grid"), peak_kw=3)
    assert costs.converters(np.array(sizes)) == converters
    assert costs.total(np.array(sizes)) == pytest.approx(usd, abs=0.1)


@pytest.mark.parametrize(("battery_kwh", "million_cny"), [(0, 109.92), (185_000, 111.52)])
def test_the_annual_costs_of_yan_et_al(study, battery_kwh, million_cny):
    total = capacity_costs(study("capacity")).total(np.array([140_000, 270_000, battery_kwh]))
    assert total / 1e6 == pytest.approx(million_cny, abs=0.005)


def test_the_inverters_carry_the_peak(study):
    assert off_grid_costs(study("off-grid"), peak_kw=9.1).converters(np.array([1, 0, 1])) == 2 + 4


def test_without_interest_a_loan_is_repaid_in_equal_parts():
    assert capital_recovery_factor(0, 20) == pytest.approx(capital_recovery_factor(1e-12, 20)) == 0.05
