import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from dayahead import files
from dayahead.errors import DayaheadError, InputError
from dayahead.example.simulator import simulate
from dayahead.example.stand_in import TABLES
from dayahead.forecast.bundle import Bundle
from dayahead.forecast.engine import LOOKBACK, forecast
from dayahead.history.inputs import gather
from dayahead.history.store import History
from dayahead.models import Loaded, ModelStore, load_current, load_version
from dayahead.system.site import load_site
from dayahead.system.time import Horizon

SHIPPED = Path(__file__).parents[1] / "models"


@pytest.fixture
def site(tmp_path):
    shutil.copytree(TABLES, tmp_path / "site")
    shutil.copytree(SHIPPED, tmp_path / "site" / "models")
    return tmp_path / "site"


@pytest.fixture
def store(site):
    """With v0001 and then v0002 promoted."""
    store = ModelStore(site / "models")
    store.use(add_another(store))
    return store


def add_another(store):
    bundle = load_version(store.folder, "v0001").bundle
    other = Bundle(bundle.manifest.model_copy(update={"seed": len(store.versions())}), bundle.to_files())
    return store.add(other, store.record("v0001"), "# Card\n")


def test_the_shipped_models_load_and_forecast_the_example_well_and_without_notes(site):
    loaded, example = load_current(site / "models"), load_site(site)
    assert loaded.notes == ()
    day = example.day(date(2026, 6, 1))
    issued, horizon = day.issued_at(example.settings.issue_time), day.horizon(example.settings.step)
    rows = simulate(day.start - LOOKBACK - timedelta(days=1), day.end)
    History(site / "history").add(rows)
    inputs = gather(example, Horizon.between(day.start - LOOKBACK, day.end, horizon.step), issued, day=day)
    found = forecast(loaded.bundle, inputs.targets, example.region, inputs.frame, horizon, issued)
    assert found.notes == ()
    for target in inputs.targets:
        series, model = found.series[target.series], loaded.bundle.manifest.series[target.series]
        assert all((series.members[name] >= 0).all() for name in model.members), "a member has lost its features"
        actual = rows[rows["series"] == target.series].set_index("time")["value"][horizon.times]
        assert abs(series.mw - actual).mean() < 3 * model.scores["fuzzy"].mae_mw


def test_the_shipped_models_are_small_and_say_that_they_are_simulated():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*")) < 5e6
    store = ModelStore(SHIPPED)
    assert store.record("v0001").simulated and "simulated data" in store.card("v0001").read_text()


def test_a_site_without_models_has_nothing_to_note(tmp_path):
    assert load_current(tmp_path / "models") == Loaded()
    assert not (tmp_path / "models").exists()


def test_switch_and_rollback_keep_every_version(store):
    newer = load_current(store.folder)
    assert store.roll_back() == "v0001"
    older = load_current(store.folder)
    assert (newer.version, older.version) == ("v0002", "v0001") and newer.sha256 != older.sha256
    assert load_version(store.folder, "v0002").sha256 == newer.sha256
    with pytest.raises(InputError, match="no earlier"):
        store.roll_back()
    assert add_another(store) == "v0003" and load_current(store.folder).version == "v0001"


def truncate_a_model(folder):
    path = next((folder / "bundle").glob("*.onnx"))
    path.write_bytes(path.read_bytes()[:100])


def edit_the_manifest(folder):
    path = folder / "bundle" / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"seed": 99}))


@pytest.mark.parametrize(
    "damage",
    [
        truncate_a_model,
        edit_the_manifest,
        shutil.rmtree,
        lambda folder: (folder / "record.json").write_text("[]"),
        lambda folder: (folder / "record.json").write_text('{"format": 99}'),
    ],
)
def test_damaged_models_are_refused_and_the_last_good_ones_stand_in(store, damage):
    damage(store.folder / "v0002")
    loaded = load_current(store.folder)
    assert loaded.version == "v0001" and loaded.bundle
    assert "v0002" in loaded.notes[0] and "last good models, v0001" in loaded.notes[1]
    with pytest.raises(DayaheadError):
        store.use("v0002")
    assert add_another(store) == "v0003", "a plan may name v0002, so the name is never given again"


def test_when_all_are_damaged_there_is_no_bundle(store):
    for version in store.versions():
        truncate_a_model(store.folder / version)
    loaded = load_current(store.folder)
    assert loaded.bundle is None and len(loaded.notes) == 2


@pytest.mark.parametrize("content", ["", '{"format": 1, "promoted": ["../elsewhere"]}', None])
def test_a_damaged_or_lost_pointer_is_noted_and_can_be_set_again(store, content):
    pointer = store.folder / "current.json"
    pointer.unlink() if content is None else pointer.write_text(content)
    loaded = load_current(store.folder)
    assert loaded.bundle is None and "--use" in loaded.notes[0]
    store.use("v0002")
    assert load_current(store.folder).version == "v0002"


def test_a_full_disk_leaves_no_part_of_a_version(store, monkeypatch):
    def full(path):
        if "card.md" in path.name:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(files, "sync", full)
        add_another(store)
    assert store.versions() == ["v0001", "v0002"] and add_another(store) == "v0003"


def test_the_command_lists_and_switches(store, site, dayahead):
    def current(*options):
        outcome = dayahead("models", site, *options)
        assert outcome.status == 0 and "simulated history of 2023" in outcome.out
        return [line[:5] for line in outcome.out.splitlines() if line[7:14] == "current"]

    assert (current(), current("--rollback"), current("--use", "v0002")) == (["v0002"], ["v0001"], ["v0002"])
    unknown = dayahead("models", site, "--use", "7")
    assert unknown.status == 2 and "v0001, v0002" in unknown.err
    truncate_a_model(store.folder / "v0001")
    assert "v0001  unusable" in dayahead("models", site).out
    assert dayahead("models", site, "--rollback").status == 2


def test_a_first_version_that_was_never_promoted_is_no_damage(site, tmp_path):
    shipped, store = ModelStore(site / "models"), ModelStore(tmp_path / "new")
    store.add(load_current(shipped.folder).bundle, shipped.record("v0001"), "# Card\n")
    assert load_current(store.folder) == Loaded()
