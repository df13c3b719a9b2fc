import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead.amounts import amount


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-1e-9, "0"),
        (0.4, "0.4"),
        (0.001254, "0.00125"),
        (-0.05, "-0.05"),
        (9.9996, "10"),
        (45.67, "45.7"),
        (100, "100"),
        (1234.56, "1,235"),
        (12_000_000_000.4, "12,000,000,000"),
        (float("inf"), "inf"),
    ],
)
def test_an_amount_reads_well_at_any_size(value, text):
    assert amount(value) == text


@given(st.floats(1e-4, 1e15), st.sampled_from([1, -1]))
def test_an_amount_is_within_half_a_percent_of_its_value(size, sign):
    assert float(amount(sign * size).replace(",", "")) == pytest.approx(sign * size, rel=0.00501)
