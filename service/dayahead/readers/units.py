"""Column names, and the units that they state."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

Values = TypeVar("Values", float, np.ndarray)
KNOT_MS = 1852 / 3600

_SPELLINGS = (
    (r"千瓦[时時]|瓩時|квт\W?ч(ас)?\b|\bkilowatt\W?hours?\b|\bkw[·⋅*]h\b", " kwh "),
    (r"兆瓦[时時]|мвт\W?ч(ас)?\b|\bmegawatt\W?hours?\b|\bmw[·⋅*]h\b", " mwh "),
    (r"гвт\W?ч(ас)?\b|\bgigawatt\W?hours?\b", " gwh "),
    (r"千瓦|瓩|\bквт\b|\bkilowatts?\b", " kw "),
    (r"\bгвт\b|\bgigawatts?\b", " gw "),
    (r"(?<=[\u3040-\ud7ff])(?=(kw|gw|[kmg]wh)\b)|(?<=\d)(?=[kmg]wh\W*[)\]])", " "),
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
    (r"(?<=[^\W\d]|[¥₹₩₺₽])\s*/\s*(?=[kmg]wh\b)", " per "),
    (r"\bin (?=[kmg]wh?\W*$)", ""),
)
_UNITS = {
    "kw": ("mw", 1e-3),
    "gw": ("mw", 1e3),
    "kwh": ("mwh", 1e-3),
    "gwh": ("mwh", 1e3),
    "twh": ("mwh", 1e6),
    "kmh": ("ms", 1 / 3.6),
    "mph": ("ms", 0.44704),
    "degf": ("c", 5 / 9),
} | dict.fromkeys(("knots", "knot", "kt", "kts", "kn"), ("ms", KNOT_MS))
_MULTIPLIERS = {
    "百万|百萬|백만|millions?|mio|млн": 1e6,
    "億|亿|억": 1e8,
    "万|萬|만": 1e4,
    "千|천|thousands?|tsd|тыс|['\N{RIGHT SINGLE QUOTATION MARK}]000s?|(?<=[(\\[])1,?000(?= ?kwh)": 1e3,
}
_BEFORE_POWER = r"\.?\s*(?:of\s+)?(?=[kmg]wh?\b)"
_POWER_OF_TEN = r"(?:(?<![\w])(?<!\d )[x×*]\s*1([0,]+)|(?:[x×*]\s*)?\b10\^(\d))" + _BEFORE_POWER
_OURS = ("mw", "mwh", "c", "ms", "pct", "wm2", "hpa", "mm", "deg", "h", "min", "pu")
_CURRENCY = "eur|euros?|usd|gbp|chf|pln|zł|czk|dkk|nok|sek|aud|cad|nzd|sar|aed|inr|jpy|cny|krw|brl|mxn|zar"
_NOT_A_FLOW = "soc|stored|level|reservoir|capacity|state_of_charge|filling|cumulative"


@dataclass(frozen=True)
class Heading:
    """A column's name in our units, and how its values come to them."""

    name: str
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, values: Values) -> Values:
        return (values + self.offset) * self.factor


@lru_cache(maxsize=8192)
def heading(text: str) -> Heading:
    """`Max (kW)` is `max_mw` with a factor of 0.001. A dot between two words stays, as in `jeddah.temperature_c`."""
    text = re.sub("(?<=10)(?=[²³⁴⁵⁶])", "^", text.replace("º", "°"))
    text = unicodedata.normalize("NFKC", text)
    leads_with_unit = re.match(r"\s*([(\[]\w+[)\]]|(kWh?|[GT]Wh)(?![a-z]))", text)
    text = _spaced(re.sub(r"(?<=[a-z]{2})(?=kWh?\b)", " ", text))
    for spelling, word in _SPELLINGS:
        text = re.sub(spelling, word, text)
    text, factor = _without_multiplier(text)
    words, offset = re.findall(r"\w+(?:\.\w+)*", text), 0.0
    for place, word in enumerate(words):
        tag, dot, unit = word.rpartition(".")
        if unit in _UNITS and (unit[1:] in ("w", "wh") if dot else place or len(words) == 1 or leads_with_unit):
            ours, scale = _UNITS[unit]
            words[place] = tag + dot + ours
            divides = words[place - 1] == "per"
            factor *= 1 / scale if divides else scale
            offset = -32 if word == "degf" and not divides else offset
    return Heading("_".join(words), factor, offset)


def plain_name(text: str) -> str:
    """A label as part of a name. Nothing in it is taken for a unit, or for a place before a dot."""
    return "_".join(re.findall(r"\w+", _spaced(unicodedata.normalize("NFKC", text)).replace(".", "")))


def is_unit(text: str) -> bool:
    return heading(text).name in _OURS


def is_compound_unit(text: str) -> bool:
    """A unit of ours, a currency, or a ratio such as `MW/min` or `EUR/MWh`."""
    words = without_currency(heading(text).name).split("_")
    return bool(text.strip("-[]() ")) and (
        set(words) <= {*_OURS, "per", "gj", "t", "day", "hours", "hz", "s"}
        or (words == [""] and bool(re.search(r"[\w$€£]", text)))
    )


def without_currency(name: str) -> str:
    return "_".join(word for word in name.split("_") if not re.fullmatch(_CURRENCY, word))


def stated_unit(name: str) -> str | None:
    """The unit in a heading's name. A short one counts only at the end, as `min` and `c` are also words."""
    words = re.split(r"[_.]", name)
    return words[-1] if words[-1] in _OURS else next((word for word in words if word in ("mw", "mwh")), None)


def as_power(name: str) -> str | None:
    """The name in MW of a series of energy in each interval. None for any other, such as a price or a store's level."""
    found = re.search(r"(?<![^_.])(?<!per_)mwh(?![^_.])(?!_per_)", name)
    if not found or re.search(rf"(^|_)({_CURRENCY})_mwh|(^|_)(price|preis|prix|precio|cena|lmp)_", name):
        return None
    if found.end() < len(name) and re.search(rf"(^|_)({_NOT_A_FLOW})(_|$)", name):
        return None
    return name[: found.end() - 1] + name[found.end() :]


def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower().replace("_", " ").strip()


def _without_multiplier(text: str) -> tuple[str, float]:
    """`万kW`, `thousand MWh`, `x10 MW` or `10^4 kW`. The bare number of `Wind (100 MW)` is more likely a rating."""
    if found := re.search(_POWER_OF_TEN, text):
        return text.replace(found[0], " "), 10.0 ** (int(found[2]) if found[2] else min(found[1].count("0"), 9))
    for words, factor in _MULTIPLIERS.items():
        if found := re.search(f"(?<![a-z])(?:{words}){_BEFORE_POWER}", text):
            return f"{text[: found.start()]} {text[found.end() :]}", factor
    return text, 1.0
