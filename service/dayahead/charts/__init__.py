"""Server-rendered SVG charts, and the self-contained HTML page that they are shown in."""

from dayahead.charts.axes import Axis
from dayahead.charts.page import Pages, number
from dayahead.charts.plot import Band, Series, chart, ranking
from dayahead.charts.states import StateGroup, StateRow, state_grid

__all__ = ["Axis", "Band", "Pages", "Series", "StateGroup", "StateRow", "chart", "number", "ranking", "state_grid"]
