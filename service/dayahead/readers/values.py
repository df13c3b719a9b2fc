"""The columns of numbers in a table of series, without the marks that stand for no value."""

import re
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.errors import Fault, InputError
from dayahead.readers import numbers, vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.options import SeriesOptions
from dayahead.readers.units import heading, is_unit
from dayahead.size_limits import refusal

_NO_VALUE = (
    r"(?i)^(n[./]?[dvc]\.?|n\.?/?a\.?|k\.?a\.?|s[./][dio]\.?|b\.?d\.?|brak|mq|m|x|nil|void|missing|undefined|-?nan|"
    r"[-*?./#_×\x{2212}]+|#(n/?[avd]|value|div/0|ref|num|null|name|wert)[!?]?|欠測|결측|缺测|н/?д|нет данных|"
    # The states that a historian writes in place of a value.
    r"\[-?\d+\].*|no[ _]?(good )?(data|value|sample|result).*|bad[ _]?(input|data|value|total|quality)?|i/o timeout|"
    r"(calc|comm|scan|unit|intf|arc|equip) ?(fail(ed|ure)?|off(-line)?|timeout|down|shut|overflow)|shutdown|pt created|"
    r"(over|under) ?range|out of serv(ice)?|not connect(ed)?|configure|off-?line|invalid( data)?|error|failed|"
    r"tag not found|timeout|questionable|uncertain)$"
)
_SENTINELS = (-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_HIGH_SENTINELS = (999.9, 9999, 9999.9, 99999, 999999)
_DECLARED = r"(?i)(missing|no.?data|fill.?value|fehlwert|manquant).*?(?<![\w.-])(-9{2,}(?:\.\d+)?|9{3,}(?:\.\d+)?)"


def numeric_columns(
    cells: Cells, places: Collection[int], options: SeriesOptions, remarks: list[str]
) -> dict[int, np.ndarray]:
    """Those of the columns at `places` that hold numbers, by their place."""
    proven = {place: numbers.marks_in(cells.columns[place]) for place in places}
    declared = [*options.no_value, *(m[2] for row in cells.metadata if (m := re.search(_DECLARED, " ".join(row))))]
    values, faults = {}, []
    for place in _selected(cells, places, options.select):
        column, title = cells.columns[place], cells.header[place]
        mark = options.decimal_mark or numbers.decimal_mark(
            proven[place] or set().union(*proven.values()), cells.usual_decimal_mark(column)
        )
        texts = pc.unique(column)
        is_mark = pc.or_(pc.match_substring_regex(texts, _NO_VALUE), pc.is_in(texts, pa.array(declared, pa.string())))
        if len(marks := texts.filter(is_mark)):
            column = pc.if_else(pc.is_in(column, marks), "", column)
        found, wrong = numbers.numbers(column, mark)
        if wrong and _holds_text(cells, place, found):
            continue
        if shown := [text for text in marks.to_pylist() if text.lower() not in numbers.BLANKS][:5]:
            remarks.append(f"column {title}: {', '.join(map(repr, shown))} taken for no value")
        found[np.isin(found, [float(text) for text in declared if re.fullmatch(r"-?\d+(\.\d+)?", text)])] = np.nan
        values[place] = found
        for position, error in wrong.items():
            ambiguous = isinstance(error, numbers.AmbiguousNumber)
            advice = "; give --decimal point or --decimal comma" if ambiguous else "; if it means none, give --no-value"
            faults.append(Fault(f"{error}{advice}", cells.file, int(cells.row_numbers[position]), title))
            if ambiguous:
                break
    if faults:
        raise InputError(*faults[:20])
    if not any(np.isfinite(column).any() for column in values.values()):
        raise refusal(cells.file, "has no column of numbers beside its times")
    return values


def without_sentinels(name: str, values: np.ndarray, remarks: list[str]) -> np.ndarray:
    """A number such as -999 is no value if it lies far from the rest of its series; a tie's flow can be -999 MW."""
    suspect = np.isin(values, _SENTINELS + _HIGH_SENTINELS)
    if not suspect.any() or re.search("price|_per_mwh", name):  # markets have such caps
        return values
    rest = values[~suspect & np.isfinite(values)]
    if len(rest):
        below = (values < 3 * rest.min()) & ((rest.min() >= 0) | (values < rest.min() - np.ptp(rest)))
        suspect &= np.where(values < 0, below & ((values < -100) | (rest.max() < 100)), values > 3 * np.abs(rest).max())
    else:
        suspect &= values < 0
    remarks += [f"{name}: {value:g} taken for no value" for value in np.unique(values[suspect])]
    return np.where(suspect, np.nan, values)


def _selected(cells: Cells, places: Collection[int], patterns: Sequence[str]) -> list[int]:
    chosen: set[int] = set()
    for pattern in patterns:
        found = {n for n in places if fnmatchcase(cells.names[n], pattern) or cells.names[n] == heading(pattern).name}
        if not found:
            names = ", ".join(cells.names[place] for place in places)
            raise refusal(cells.file, f"--select: it has no column of values {pattern!r}; it has {names}")
        chosen |= found
    return sorted(chosen if patterns else places)


def _holds_text(cells: Cells, place: int, found: np.ndarray) -> bool:
    """Codes such as `2DA` are text. Numbers that are badly written, or have a unit in the cell, are not."""
    if len(known := found[np.isfinite(found)]):
        named = re.search(f"{vocabulary.IDENTIFIER}|{vocabulary.CATEGORY}|{vocabulary.SERIES_NAME}", cells.names[place])
        return bool(named) and not (known % 1).any() and 2 * len(np.unique(known)) <= len(known)
    amounts = (re.fullmatch(r"[-+(]?\d[\d.,' ]*(?:e[+-]?\d+)?\)?(.*)", text) for text in cells.sample(place))
    return not all(amount and (not amount[1] or is_unit(amount[1])) for amount in amounts)
