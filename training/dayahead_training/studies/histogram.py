"""The distribution of a figure over simulated years, as a chart."""

import numpy as np
from markupsafe import Markup

from dayahead.arrays import Floats
from dayahead.charts import Axis, Series, chart, number


def histogram(values: Floats, title: str) -> Markup:
    """Each bar is labelled with its middle."""
    spread = np.ptp(values) > 1e-6
    counts, edges = np.histogram(values, int(np.clip(np.sqrt(len(values)), 5, 30)) if spread else 1)
    decimals = max(0, int(np.ceil(-np.log10(edges[1] - edges[0])))) if spread else 3
    axis = Axis.of_names((number(middle, decimals) for middle in (edges[:-1] + edges[1:]) / 2), title)
    return chart(title, axis, "% of years", bars=[Series("Years", 100 * counts / len(values))])
