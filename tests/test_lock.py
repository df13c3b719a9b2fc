"""The lock file for deployment agrees with pyproject.toml. `make lock` renews it."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
LOCK = (ROOT / "deploy" / "requirements.txt").read_text()
DECLARED = [
    Requirement(line) for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
]
PINS = re.findall(r"^([\w.-]+)==(\S+)\n((?: +#.*\n)*)", LOCK, re.MULTILINE)


def test_the_lock_was_made_from_the_declared_dependencies():
    direct = {name for name, _, needed_by in PINS if "(pyproject.toml)" in needed_by}
    assert direct == {canonicalize_name(each.name) for each in DECLARED}


def test_each_locked_version_is_in_its_declared_range():
    versions = {name: version for name, version, _ in PINS}
    assert [str(each) for each in DECLARED if versions[canonicalize_name(each.name)] not in each.specifier] == []


def test_the_lock_holds_exact_versions_and_names_no_index_or_path():
    assert len(PINS) == len([line for line in LOCK.splitlines() if not line.lstrip().startswith("#")])
    assert "/" not in LOCK
