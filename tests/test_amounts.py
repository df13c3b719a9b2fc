import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayahead.amounts import amount, negligible_mw, signed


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


def test_a_change_carries_its_sign_unless_it_is_none():
    assert [signed(value) for value in (0.04, -1200, 0, 1e-9)] == ["+0.04", "-1,200", "0", "0"]


@pytest.mark.parametrize(("load_mw", "mw"), [([0.1, 0.4], 0.0004), ([-80, 20], 0.08), ([20_000], 0.5), ([0], 0.0002)])
def test_what_is_negligible_follows_the_size_of_the_grid(load_mw, mw):
    assert negligible_mw(load_mw) == pytest.approx(mw)


def test_a_column_can_keep_a_decimal_without_hiding_a_small_value():
    assert [amount(value, 1) for value in (0, 4, 1234.56, 0.004)] == ["0.0", "4.0", "1,234.6", "0.004"]
