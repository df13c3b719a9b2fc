"""Reading a study file. Each fault names its key."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from dayahead.errors import Fault, InputError
from dayahead.system.toml import key_fault, read_toml
from dayahead_training.studies.sections import FORMAT, Study

AnyStudy = TypeVar("AnyStudy", bound=Study)
_COMMANDS = {"off-grid": "size", "capacity": "size", "hybrid": "hybrid"}


@dataclass(frozen=True)
class StudyText:
    path: Path
    text: str
    values: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(path, *read_toml(path, FORMAT))

    def model(self, *allowed: str) -> str:
        """The `model` key, which decides what the other keys may be."""
        found = str(self.values.get("model"))
        if found in allowed:
            return found
        choices = " or ".join(f'"{each}"' for each in allowed)
        advice = f"; this study is for `dayahead {_COMMANDS[found]}`" if found in _COMMANDS else ""
        raise InputError(Fault(f"model: must be {choices}{advice}", str(self.path)))

    def as_study(self, kind: type[AnyStudy]) -> AnyStudy:
        named = self.values | {"name": self.path.stem} if self.values.get("name", "") == "" else self.values
        try:
            return kind.model_validate(named, context={"folder": self.path.parent})
        except ValidationError as error:
            raise InputError(*(key_fault(self.path, self.text, dict(each), kind) for each in error.errors())) from None
