"""HTML pages that need no other file: the style and the script are inline, and nothing else may load or run."""

import base64
import hashlib
import math
from functools import cached_property

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dayahead.amounts import amount, signed


def number(value: float | None, decimals: int = 0) -> str:
    """A figure with its thousands marked, or a dash if there is none."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


class Pages:
    """The Jinja templates in the `templates` folder of each package. A page extends `base.html`.

    Every `.css` and `.js` file in those folders goes into the page. A `style` attribute has no effect.
    """

    def __init__(self, *packages: str) -> None:
        self._loaders = [PackageLoader(package) for package in ("dayahead.charts", *packages)]
        self.environment = Environment(
            loader=ChoiceLoader(self._loaders),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self.environment.filters.update(number=number, amount=amount, signed=signed)
        self.environment.globals["pages"] = self

    def render(self, template: str, /, **values: object) -> str:
        return self.environment.get_template(template).render(values)

    @cached_property
    def style(self) -> Markup:
        return self._joined(".css")

    @cached_property
    def script(self) -> Markup:
        return self._joined(".js")

    @cached_property
    def policy(self) -> str:
        """The pages' Content-Security-Policy."""
        return (
            f"default-src 'none'; style-src '{_digest(self.style)}'; script-src '{_digest(self.script)}'; "
            "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'"
        )

    def _joined(self, ending: str) -> Markup:
        files = [(loader, name) for loader in self._loaders for name in loader.list_templates()]
        sources = [loader.get_source(self.environment, name)[0] for loader, name in files if name.endswith(ending)]
        return Markup("\n".join(line for source in sources for line in source.splitlines()))


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


FRAGMENTS = Pages()
