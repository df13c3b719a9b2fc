"""Rebuilds the example's models from the simulator: `python -m dayahead_training.example_models models`."""

import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import typer

from dayahead.cli.common import say
from dayahead.example.simulator import simulate
from dayahead.example.stand_in import TABLES
from dayahead.history.store import History
from dayahead.system.site import load_site
from dayahead_training.forecasting.train import train

HISTORY = datetime(2023, 1, 1, tzinfo=UTC), datetime(2025, 1, 16, tzinfo=UTC)
"""Two years, and the fortnight on which the models are tested. Plans for any other day are out of sample."""
EFFORT = 0.5
"""Keeps the bundle to a few megabytes."""


def rebuild(folder: Path) -> None:
    """Replace the first version in FOLDER, and make it current."""
    with tempfile.TemporaryDirectory() as scratch:
        site = Path(shutil.copytree(TABLES, Path(scratch) / "example"))
        History(site / "history").add(simulate(*HISTORY))
        outcome = train(load_site(site), effort=EFFORT, progress=say)
        if not (outcome.verdict.promote and outcome.version):
            raise SystemExit(f"the new models failed their test: {outcome.verdict.reason}")
        shutil.rmtree(folder / outcome.version, ignore_errors=True)
        shutil.copytree(site / "models", folder, ignore=shutil.ignore_patterns(".*"), dirs_exist_ok=True)
    print(f"{folder / outcome.version}: {outcome.verdict.reason}")


if __name__ == "__main__":
    typer.run(rebuild)
