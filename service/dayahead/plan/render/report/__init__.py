"""A plan as a page. The console shows the same panels."""

from dayahead.charts import Pages
from dayahead.plan.document import Plan
from dayahead.plan.render.report.drawings import Drawings
from dayahead.plan.render.report.figures import Figures

__all__ = ["Drawings", "Figures", "render_html"]

_PAGES = Pages(__name__)


def render_html(plan: Plan) -> str:
    """The whole plan in one file that needs no network."""
    return _PAGES.render("report.html", plan=plan, figures=Figures(plan), draw=Drawings(plan))
