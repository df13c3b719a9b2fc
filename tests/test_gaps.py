import numpy as np
import pandas as pd
import pytest

from dayahead.gaps import bridged


def test_only_short_inner_gaps_are_bridged():
    n = np.nan
    np.testing.assert_array_equal(bridged(np.array([n, 0, n, 2, n, n, 5, n]), 1), [n, 0, 1, 2, n, n, 5, n])


@pytest.mark.parametrize("hold", [False, True])
def test_bridging_agrees_with_pandas(hold):
    random = np.random.default_rng(0)
    for longest in random.integers(5, size=40):
        values = pd.Series(random.normal(size=30)).mask(random.random(30) < random.random())
        gap = values.isna().groupby(values.notna().cumsum()).transform("sum")
        filled = values.ffill(limit_area="inside") if hold else values.interpolate(limit_area="inside")
        expected = values.fillna(filled.where(gap <= longest))
        np.testing.assert_array_equal(bridged(values.to_numpy(), longest, hold=hold), expected)
