"""Column names, and the units that they state."""

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

Values = TypeVar("Values", float, np.ndarray)
KNOT_MS = 1852 / 3600

_SPELLINGS = (
    (r"\bm\s*/\s*s(ec)?\b|\bm s-1\b|\bm per s\b|\bm s$|\bmps\b", " ms "),
    (r"\bkm\s*/\s*hr?\b|\bkm per h\b|\bkm h$|\bkph\b", " kmh "),
    (r"\bmp/h\b", " mph "),
    (r"\bw\s*/\s*m\^?2\b|\bw m2$", " wm2 "),
    (r"(°|\bdeg(rees?)?)\s*c\b|\bcelsius\b", " c "),
    (r"(°|\bdeg(rees?)?)\s*f\b|\bfahrenheit\b", " °f "),
    (r"(?<=temperature)\W+f\b|(?<=temp)\W+f\b|(?<=point)\W+f\b|[(\[]f[)\]]|(?<=\bat) f$", " °f "),
    (r"°f", " degf "),
    (r"°", " deg "),
    (r"%", " pct "),
    (r"(?<=[a-z$€£])\s*/\s*(?=(min|hr?|day|[kmg]wh?|gj|t|c)\b)", " per "),
    (r"\bin (?=[kmg]wh?\W*$)", ""),
)
_UNITS = {
    "kw": ("mw", 1e-3),
    "gw": ("mw", 1e3),
    "kwh": ("mwh", 1e-3),
    "gwh": ("mwh", 1e3),
    "kmh": ("ms", 1 / 3.6),
    "mph": ("ms", 0.44704),
    "degf": ("c", 5 / 9),
} | dict.fromkeys(("knots", "knot", "kt", "kts", "kn"), ("ms", KNOT_MS))


@dataclass(frozen=True)
class Heading:
    """A column's name in our units, and how its values come to them."""

    name: str
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, values: Values) -> Values:
        return (values + self.offset) * self.factor


def heading(text: str) -> Heading:
    """`Max (kW)` is `max_mw` with a factor of 0.001. A dot between two words stays, as in `jeddah.temperature_c`."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower().replace("_", " ").strip()
    for spelling, word in _SPELLINGS:
        text = re.sub(spelling, word, text)
    words = re.findall(r"\w+(?:\.\w+)*", text)
    factor, offset = 1.0, 0.0
    for place, word in enumerate(words):
        if word in _UNITS and (place or len(words) == 1):
            words[place], scale = _UNITS[word]
            divides = words[place - 1] == "per"
            factor *= 1 / scale if divides else scale
            offset = -32 if word == "degf" and not divides else offset
    return Heading("_".join(words), factor, offset)


def is_unit(text: str) -> bool:
    return heading(text).name in {"mw", "mwh", "c", "ms", "pct", "wm2", "hpa", "mm", "deg", "h", "min", "pu"}
