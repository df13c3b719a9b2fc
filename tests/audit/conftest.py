import shutil

import pytest

from tests.audit.published import FIRST, SECOND, plan, sound_site


@pytest.fixture(scope="session")
def two_days(tmp_path_factory):
    folder = sound_site(tmp_path_factory.mktemp("audit") / "site")
    plan(folder, FIRST)
    plan(folder, SECOND)
    return folder


@pytest.fixture
def site(two_days, tmp_path):
    """A site with a sound plan for each of two days."""
    return shutil.copytree(two_days, tmp_path / "site")
