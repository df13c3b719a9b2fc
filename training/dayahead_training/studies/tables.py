"""The tables that a study file names. A fault in one says which key led to it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from dayahead.errors import Fault, InputError
from dayahead.readers.options import SeriesOptions
from dayahead.readers.series import SeriesFile, read_series
from dayahead_training.columns import column_of


@dataclass
class Tables:
    study: Path
    timezone: str | None
    notes: list[str] = field(default_factory=list)
    _read: dict[tuple[Path, SeriesOptions], SeriesFile] = field(default_factory=dict)

    @property
    def files(self) -> list[Path]:
        return [self.study, *(path for path, _ in self._read)]

    def column(self, section: str, path: Path, given: SeriesOptions, column: str, key: str = "column") -> pd.Series:
        """The column that `section`.`key` names, at its own step."""
        options = given.reading(self.timezone)
        if (path, options) not in self._read:
            with self.blaming(f"{section}.file"):
                self._read[path, options] = table = read_series(path, options)
            self.notes += [f"{path.name}: {_with_keys(remark, section)}" for remark in table.remarks]
        with self.blaming(f"{section}.{key}"):
            return column_of(self._read[path, options], str(path), column)

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(Fault(f"{key}: {cause}", str(self.study)))

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            section = key.rpartition(".")[0]
            faults = (replace(fault, cause=_with_keys(fault.cause, section)) for fault in error.faults)
            raise InputError(*(Fault(f"{key}: {fault}", str(self.study)) for fault in faults)) from None
        except OSError as error:
            raise self.refusal(key, f"{error.filename}: {error.strerror}") from None


def _with_keys(message: str, section: str) -> str:
    """The reader's advice names command-line options, which here are keys."""
    return re.sub(rf"--({'|'.join(SeriesOptions.model_fields)})\b", rf"{section}.\1", message)
