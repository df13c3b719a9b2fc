"""The model as an LP or MPS file with named rows and columns, for debugging."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np

from dayahead.errors import DayaheadError, InputError
from dayahead.files import write_atomically
from dayahead.schedule.constraints import formulate
from dayahead.schedule.milp.highs import load
from dayahead.schedule.milp.matrix import compile_model
from dayahead.schedule.milp.model import Key
from dayahead.schedule.problem import Problem

LONGEST_ASSET = 150
"""In characters. The LP format allows 255 for a whole name."""


def export_model(problem: Problem, path: Path) -> None:
    """Write the model with its costs in the problem's currency. Lazy rows, such as line limits, are not in it.

    Where every requirement is hard, the slacks are fixed at 0. Otherwise they carry the prices of the first search,
    because one objective cannot state the lexicographic order.
    """
    if (ending := path.suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path}: the name of a model file must end in .lp or .mps")
    model = formulate(problem, named=True)
    matrix = compile_model(model)
    cost = matrix.cost
    if problem.penalties is None:
        matrix = matrix.fixing(matrix.penalty > 0, np.zeros(1))
    else:
        cost = cost + matrix.penalty
    highs = load(matrix.rows, cost * matrix.money, matrix.lower, matrix.upper, matrix.offset * matrix.money)
    integer = np.flatnonzero(matrix.integer).astype(np.int32)
    highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
    for row, name in enumerate(_names(model.row_keys)):
        highs.passRowName(row, name)
    for column, name in enumerate(_names(model.column_keys)):
        highs.passColName(column, name)
    with TemporaryDirectory() as folder:
        draft = Path(folder, f"model{ending}")  # HiGHS takes the format from the ending
        if highs.writeModel(str(draft)) == highspy.HighsStatus.kError:
            raise DayaheadError(f"{path}: HiGHS could not write the model")
        write_atomically(path, draft.read_bytes())


def _names(keys: Iterable[Key]) -> Iterator[str]:
    """`family.name(asset,period)`, with periods from 1. A name that recurs is numbered: `#2`, `#3`."""
    seen = Counter[str]()
    for key in keys:
        asset = _escaped(key.asset if isinstance(key.asset, str) else key.asset.name)
        period = key.interval + 1
        name = f"{key.family}.{key.name}({asset},{period})" if asset else f"{key.family}.{key.name}({period})"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}"


def _escaped(text: str) -> str:
    """Percent-encode all but ASCII letters, digits and `_`, so that no name can be read as part of the model."""
    encoded = re.sub(rb"\W", lambda match: b"%%%02X" % match[0][0], text.encode(errors="backslashreplace"))
    return encoded.decode()[:LONGEST_ASSET]
