"""Numbers as people spell them: with a decimal point or comma, and with or without marks between thousands."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

BLANKS = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "#n/a", "n/e", "nan", "null", "none", "bad")
PLAIN_DIGITS = str.maketrans(
    "".join(chr(zero + digit) for zero in (0x660, 0x6F0, 0xFF10) for digit in range(10))
    + "\N{ARABIC DECIMAL SEPARATOR}\N{ARABIC THOUSANDS SEPARATOR}\N{MINUS SIGN}\N{RIGHT SINGLE QUOTATION MARK}"
    + "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{FULLWIDTH FULL STOP}",
    "0123456789" * 3 + ". -'   .",
    "\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}\N{ARABIC LETTER MARK}\N{ZERO WIDTH SPACE}",
)
_OTHER = {".": ",", ",": "."}
_PATTERNS = {
    mark: rf"^[+-]?((\d+|[1-9]\d{{0,2}}([{other} ']\d{{2,3}})*[{other} ']\d{{3}})([{mark}]\d*)?|[{mark}]\d+)"
    r"([eE][+-]?\d+)?$"
    for mark, other in _OTHER.items()
}
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
"""1.234 and 1,234 are each a number under both marks, a thousand times apart."""


class AmbiguousNumber(ValueError):
    def __init__(self, text: str) -> None:
        self.readings = re.sub("[.,]", "", text), text.replace(",", ".")
        super().__init__(f"{text!r} could be {self.readings[0]} or about {float(self.readings[1]):.1f}")


def spelled(value: float) -> str:
    """A number as text that no reader can take for another."""
    text = f"{value:.15g}"
    return text + "0" if re.match(_EITHER, text) else text


def significant_digits(text: str) -> int:
    """How many digits a number is written with, from its first that is not zero, less a zero that `spelled` added."""
    plain = text.translate(PLAIN_DIGITS).strip().lower().partition("e")[0]
    if plain.endswith("0") and re.match(_EITHER, plain[:-1]):
        plain = plain[:-1]
    return len(re.sub(r"\D", "", plain).lstrip("0"))


def looks_numeric(text: str) -> bool:
    return any(re.match(pattern, text.translate(PLAIN_DIGITS)) for pattern in _PATTERNS.values())


def number(text: str, mark: str | None) -> float:
    """`mark` is the file's decimal mark, if known. It is needed only for a number that can be read both ways."""
    plain = re.sub(r"^\((.*)\)$|^(\d.*)-$", r"-\1\2", text.translate(PLAIN_DIGITS).strip())
    if re.match(_EITHER, plain):
        if mark is None:
            raise AmbiguousNumber(plain)
    else:
        mark = next((each for each, pattern in _PATTERNS.items() if re.match(pattern, plain)), None)
    value = float(re.sub(f"[{_OTHER[mark]} ']", "", plain).replace(mark, ".")) if mark else math.nan
    if not abs(value) < 1e100:  # beyond that, a change of unit could overflow
        raise ValueError(f"{text[:40]!r} is not a number")
    return value


def marks_in(cells: pa.ChunkedArray) -> set[str]:
    """The decimal marks that some cell proves."""
    telling = pc.unique(cells).filter(pc.match_substring_regex(pc.unique(cells), "[.,]"))
    telling = pc.replace_substring_regex(telling, "[\u00a0\u202f\u2009\u2019]", " ")
    point, comma = (_matches(telling, pattern) for pattern in _PATTERNS.values())
    return {mark for mark, proof in ((".", point & ~comma), (",", comma & ~point)) if proof.any()}


def decimal_mark(proven: Iterable[str], usual: str | None) -> str | None:
    marks = set(proven)
    return marks.pop() if len(marks) == 1 else None if marks else usual


def numbers(cells: pa.ChunkedArray, mark: str | None) -> tuple[np.ndarray, dict[int, ValueError]]:
    """A column's values, NaN where blank or wrong, and what is wrong with the first few that are."""
    pattern = rf"^-?\d{{1,30}}([{mark}]\d+)?(e0)?$" if mark else r"^-?\d{1,30}$"
    simple = pc.match_substring_regex(cells, pattern)
    values = pc.replace_substring(pc.if_else(simple, cells, "nan"), ",", ".").cast(pa.float64()).to_numpy().copy()
    blank = pc.is_in(pc.utf8_lower(cells), pa.array(BLANKS))
    rest = np.flatnonzero(~np.asarray(pc.or_(simple, blank)))
    codes, texts = pd.arrays.ArrowExtensionArray(cells.take(rest)).factorize()
    found = np.full(len(texts), np.nan)
    errors: dict[int, ValueError] = {}
    for code, text in enumerate(pa.array(texts).to_pylist()):
        try:
            found[code] = number(text, mark)
        except ValueError as error:
            if len(errors) < 5:
                errors[code] = error
    values[rest] = found[codes]
    wrong = np.flatnonzero(np.isin(codes, list(errors)))[:5]
    return values, {int(rest[each]): errors[codes[each]] for each in wrong}


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)
