"""Long tables: the columns that tell rows of the same time apart, and the rows that each label has."""

import re
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.readers import vocabulary
from dayahead.readers.cells import Cells
from dayahead.readers.units import heading, stated_unit
from dayahead.size_limits import MOST_COLUMNS, refusal

_SAMPLE_ROWS = 20_000
_LEAST_SHARED = 0.2
"""Where fewer of the rows share their time with another, they are more likely a fault than a second series."""


def filtered(cells: Cells, conditions: Sequence[str]) -> Cells:
    """The rows that meet each `COLUMN=VALUE`. Of several values for one column, any will do."""
    wanted: dict[int, list[str]] = {}
    for condition in conditions:
        title, equals, value = condition.partition("=")
        if not equals:
            raise refusal(cells.file, f"--where: write {condition!r} as COLUMN=VALUE")
        wanted.setdefault(place_of(cells, title, "--where"), []).append(value.strip())
    for place, patterns in wanted.items():
        texts, kept = pc.unique(cells.columns[place]).to_pylist(), []
        for pattern in patterns:
            found = [t for t in texts if t.lower() == pattern.lower() or fnmatchcase(t.lower(), pattern.lower())]
            if not found:
                cause = (
                    f"--where: no row has {pattern!r} under {cells.header[place]}; there are {', '.join(texts[:20])}"
                )
                raise refusal(cells.file, cause)
            kept += found
        cells = cells.where(np.asarray(pc.is_in(cells.columns[place], pa.array(kept))))
    return cells


def place_of(cells: Cells, title: str, option: str) -> int:
    if heading(title).name not in cells.names:
        raise refusal(cells.file, f"{option}: it has no column {title!r}; it has {', '.join(cells.header)}")
    return cells.names.index(heading(title).name)


def stated_labels(cells: Cells, titles: Sequence[str]) -> list[int]:
    """Those that the user names, or else the column that names the series beside a column `value`."""
    named = cells.named(vocabulary.SERIES_NAME)[:1] if "value" in cells.names else []
    return [place_of(cells, title, "--label") for title in titles] or named


def is_code(name: str, values: np.ndarray) -> bool:
    """Whole numbers under a name such as `PTID` or `Zone`."""
    named = re.search(f"{vocabulary.IDENTIFIER}|{vocabulary.CATEGORY}", name) and not stated_unit(name)
    return bool(named) and bool((values[np.isfinite(values)] % 1 == 0).all())


def find_labels(
    cells: Cells, stated: list[int], candidates: Sequence[int], times: np.ndarray, values: Collection[np.ndarray]
) -> list[int]:
    """The fewest columns that leave each label one value at a time. Of equals, the first candidate is taken.

    `times` is NaN for the rows that may rightly share theirs.
    """
    labels, rows = list(stated), np.flatnonzero(np.isfinite(times))
    time = pd.factorize(times[rows])[0]
    candidates = [n for n in candidates if n not in labels and not re.search(vocabulary.STATUS, cells.names[n])]
    while candidates and len(rows):
        group = _codes(cells, labels)[rows]
        key = _paired(group, time)
        sharing = np.bincount(key)[key]
        clashing = _clashing(key, [column[rows] for column in values]) if sharing.max() > 1 else key[:0]
        if not len(clashing) or (sharing[np.isin(group, group[clashing])] > 1).mean() < _LEAST_SHARED:
            break
        sample = np.flatnonzero(np.isin(key, key[clashing[:_SAMPLE_ROWS]]))[: 10 * _SAMPLE_ROWS]
        merits = {}
        for place in candidates:
            codes = _codes(cells.only([place]).take(rows[sample]), [0])
            if codes.max() < 3 * sharing.max():  # a column with a text for each row names no series
                merits[place] = len(np.unique(_paired(key[sample], codes)))
        best = max(merits, key=merits.__getitem__, default=None)
        if best is None or merits[best] == len(np.unique(key[sample])):
            break
        labels.append(best)
        candidates.remove(best)
    return sorted(labels)


def groups(cells: Cells, labels: list[int]) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each label's texts and rows, in the order of the file."""
    codes = _codes(cells, labels)
    if codes.max() >= MOST_COLUMNS:
        raise refusal(cells.file, f"has more than the limit of {MOST_COLUMNS:,} labels; choose some with --where")
    for rows in np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]):
        yield [cells.columns[place][int(rows[0])].as_py() for place in labels], rows


def identifiers(cells: Cells, values: dict[int, np.ndarray], labelled: list[np.ndarray]) -> list[int]:
    """The columns of numbers that are no series. `labelled` has the rows of each label of a long table."""
    found = []
    for place, column in values.items():
        name = cells.names[place]
        if name == "value" or stated_unit(name) or not np.isfinite(column).all():
            continue
        if labelled:
            is_fixed = column.any() and all(np.ptp(column[rows]) == 0 for rows in labelled)
            describes = is_code(name, column) or (is_fixed and max(map(len, labelled)) > 2)
            found += [place] * bool(describes or re.search(vocabulary.STATUS, name))
        elif is_code(name, column):
            steps = set(np.diff(column))
            is_count = steps in ({1}, {-1}) and column.min() <= 1
            found += [place] * bool(is_count or (re.search(vocabulary.IDENTIFIER, name) and steps in ({0}, {1}, {-1})))
    varying = [place for place in values if place not in found and np.isfinite(values[place]).any()]
    return found if varying else [place for place in found if is_code(cells.names[place], values[place])]


def _codes(cells: Cells, places: Sequence[int]) -> np.ndarray:
    codes = np.zeros(len(cells.row_numbers), np.int64)
    for place in places:
        codes = _paired(codes, pd.arrays.ArrowExtensionArray(cells.columns[place]).factorize()[0])
    return codes


def _paired(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return pd.factorize(one.astype(np.int64) * (int(other.max()) + 1) + other)[0]


def _clashing(key: np.ndarray, columns: list[np.ndarray]) -> np.ndarray:
    """The rows that have the key of an earlier row and another value, in the order of their keys."""
    order = np.argsort(key, kind="stable")
    clash = np.zeros(len(key), bool)
    for column in columns:
        rows = order[np.isfinite(column[order])]
        clash[rows[1:][(np.diff(key[rows]) == 0) & (np.diff(column[rows]) != 0)]] = True
    return order[clash[order]]
