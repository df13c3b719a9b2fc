"""The reserve policies on four weeks of RTS-GMLC, one in each season, against its real-time wind.

python benchmarks/replay.py

To keep 112 plans short, each solve has a minute to reach the usual 1% gap, within the intact grid's limits. The
DAYAHEAD_ variables below set that, unless they are set already.
"""

import os
import sys
import tempfile
from pathlib import Path

from dayahead.cli import run

SOURCE = Path(__file__).resolve().parents[2] / "shared" / "data" / "rts-gmlc"
WEEKS = [(f"2020-{month:02d}-15", f"2020-{month:02d}-21") for month in (1, 4, 7, 10)]
POLICIES = ("quantile", "full", "fixed", "perfect")
QUICK = {"SOLVER__TIME_LIMIT_S": "60", "LIMITS__LINE_OUTAGES": "false"}


def main() -> int:
    for name, value in QUICK.items():
        os.environ.setdefault(f"DAYAHEAD_{name}", value)
    with tempfile.TemporaryDirectory() as scratch:
        site = Path(scratch) / "rts"
        if status := run(["init", str(site), "--from-rts-gmlc", str(SOURCE)]):
            return status
        periods = [word for first, last in WEEKS for word in ("--from", first, "--to", last)]
        return run(["replay", str(site), *periods, *(f"--policy={policy}" for policy in POLICIES)])


if __name__ == "__main__":
    sys.exit(main())
