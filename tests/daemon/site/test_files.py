"""Which edits of the settings and tables the daemon takes, and what it records of them."""

import pytest

from dayahead.daemon.site.files import COPY, SETTLING_S, SiteFiles
from dayahead.errors import InputError
from dayahead.ledger import Ledger
from tests.daemon.simulation import SimulatedClock
from tests.daemon.site.test_stale import DAY, Service, at
from tests.sites import write_site

UNITS = "name,initial_state,min_mw,max_mw,cost_per_mwh\nA,online,10,100,10\nB,off,10,60,50\nC,off,10,60,900\n"
SETTINGS = '[publish]\nwebhooks.ems = "https://ems.example.org/?key=secret-1"\n[service]\napproval = true\n'


class Folder:
    def __init__(self, path):
        self.path, self.clock, self.changes = (
            write_site(path, SETTINGS, units=UNITS),
            SimulatedClock(at(0, 9)),
            Ledger(path).changes,
        )
        self.files = SiteFiles(path, self.clock)
        self.files.record(self.changes)

    def edit(self, name, old, new):
        (self.path / name).write_text((self.path / name).read_text().replace(old, new))
        self.files.record(self.changes)

    def trail(self):
        return [(each.action, each.detail) for each in reversed(self.changes.recent(9))]


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def test_a_typo_leaves_the_last_sound_tables_in_use_across_a_restart(folder):
    sound = folder.files.site
    folder.edit("units.csv", ",50", ",5O")
    site, (note,) = SiteFiles(folder.path, folder.clock).for_plan()
    assert (site.units, site.tables, site.folder) == (sound.units, sound.tables, folder.path)
    assert "units.csv, row 3, column cost_per_mwh" in note
    folder.files.record(folder.changes)
    assert [action for action, _ in folder.trail()] == ["refuse files"]

    (folder.path / COPY).write_text("{")
    with pytest.raises(InputError, match="row 3"):
        SiteFiles(folder.path, folder.clock)


@pytest.mark.parametrize("name", ["units.csv", "dayahead.toml"])
def test_a_file_cut_at_any_byte_neither_lifts_approval_nor_silently_changes_a_unit(folder, name):
    whole, sound = (folder.path / name).read_bytes(), folder.files.site
    for length in range(len(whole)):
        (folder.path / name).write_bytes(whole[:length])
        assert folder.files.site.units == sound.units
        folder.clock.wait(seconds=SETTLING_S)
        site, notes = folder.files.for_plan()
        assert site.settings.service.approval
        assert site.units == sound.units[: len(site.units)]
        assert all(unit.name in " ".join(notes) for unit in sound.units[len(site.units) :])
        (folder.path / name).write_bytes(whole)
        assert folder.files.for_plan()[1] == []


def test_a_unit_that_is_taken_out_is_named_for_a_day(folder):
    folder.edit("units.csv", "B,off,10,60,50\n", "")
    assert "took B out" in SiteFiles(folder.path, folder.clock).for_plan()[1][0]
    folder.clock.wait(days=1)
    assert folder.files.for_plan()[1] == []


def test_each_edit_is_recorded_with_its_difference_and_without_secrets(folder):
    folder.edit("units.csv", "B,off,10", "B,off,12.5")
    folder.edit("dayahead.toml", "secret-1", "secret-2")
    folder.files = SiteFiles(folder.path, folder.clock)
    folder.edit("dayahead.toml", "true", "false\n[retention]\npushes_days = 90")
    units, address, approval = (detail for _, detail in folder.trail())
    assert units.startswith("units.csv: B: ") and "from 10 to 12.5" in units
    assert address == "dayahead.toml: publish.webhooks.ems: changed"
    assert approval == "dayahead.toml: service.approval from true to false; retention.pushes_days from none to 90"


def test_a_plan_from_the_last_sound_tables_is_made_again_once_they_are_mended(tmp_path):
    running = Service(tmp_path)
    running.edit("units.csv", ",50,", ",5O,")
    running.work(1)
    assert (running.service.plan(DAY).status, running.delivered(), running.metric("site_valid")) == ("degraded", [1], 0)
    running.edit("units.csv", ",5O,", ",50,")
    running.work(6)
    assert (running.service.plan(DAY).status, running.triggers()) == ("ok", ["schedule", "improve"])


def test_a_plan_made_for_approval_still_needs_it_when_the_setting_is_off(tmp_path):
    running = Service(tmp_path, "[service]\napproval = true\n")
    running.work(1)
    running.edit("dayahead.toml", "approval = true", "approval = false")
    running.work(1)
    assert (running.delivered(), running.metric("plan_awaiting_approval")) == ([], 1)
    running.service.approve(DAY, 1, "amal")
    running.work(1)
    assert running.delivered() == [1]
