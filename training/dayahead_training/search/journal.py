"""The scores of a search on disk. A search is a function of its seed and its scores, so these are enough to resume."""

import json
from pathlib import Path

from dayahead.files import require_format, sync, write_atomically

FORMAT = 1

Point = tuple[float, ...]


class Journal:
    """JSON lines: a header that names the objective, then a point and its score a line."""

    def __init__(self, path: Path | None, objective_id: str) -> None:
        self._path = path
        self.scores: dict[Point, float] = {}
        if path is not None:
            self.scores = _read(path, objective_id)
            header = json.dumps({"format": FORMAT, "objective": objective_id}) + "\n"
            write_atomically(path, header + "".join(_line(*entry) for entry in self.scores.items()))

    def add(self, point: Point, score: float) -> None:
        self.scores[point] = score
        if self._path is not None:
            with self._path.open("a") as file:
                file.write(_line(point, score))
            sync(self._path)


def _line(point: Point, score: float) -> str:
    return json.dumps([point, score]) + "\n"


def _read(path: Path, objective_id: str) -> dict[Point, float]:
    """What an earlier run on this objective recorded, up to any line that a crash tore."""
    scores: dict[Point, float] = {}
    try:
        with path.open("rb") as lines:
            header = json.loads(lines.readline())
            require_format(path, header["format"], FORMAT)
            if header["objective"] == objective_id:
                for point, score in map(json.loads, lines):
                    scores[tuple(point)] = float(score)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        pass
    return scores
