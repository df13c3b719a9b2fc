import json
import pickle

import numpy as np
import pytest

from dayahead.errors import DayaheadError
from dayahead.forecast.bundle import MANIFEST, Bundle, sha256
from dayahead.forecast.engine import forecast
from tests.forecast.small_grid import HORIZON, ISSUED, LOAD, REGION, bundle, history, run

TREES = "00_load_trees.onnx"


@pytest.mark.parametrize(
    "copy", [lambda it: Bundle.from_files(it.to_files()), lambda it: pickle.loads(pickle.dumps(it))]
)
def test_a_copy_gives_the_same_forecast(copy):
    again = forecast(copy(bundle()), [LOAD], REGION, history(), HORIZON, ISSUED)
    np.testing.assert_array_equal(again.series["load_mw"].mw, run(targets=[LOAD]).series["load_mw"].mw)


def edited(change):
    def damage(files):
        manifest = json.loads(files[MANIFEST])
        change(manifest, files)
        files[MANIFEST] = json.dumps(manifest).encode()

    return damage


def not_onnx(manifest, files):
    files[TREES], manifest["sha256"][TREES] = b"text", sha256(b"text")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda files: files.pop(MANIFEST), "manifest.json is missing"),
        (lambda files: files.pop(TREES), "trees.onnx is missing"),
        (lambda files: files.update({TREES: files[TREES][:-1]}), "checksum"),
        (lambda files: files.update({MANIFEST: files[MANIFEST][:99]}), "not a bundle's manifest"),
        (lambda files: files.update({MANIFEST: b"[]"}), "not a bundle's manifest"),
        (edited(not_onnx), "not a model"),
        (edited(lambda manifest, _: manifest.update(format=99)), "upgrade"),
        (edited(lambda manifest, _: manifest.pop("step")), "step"),
        (edited(lambda manifest, _: manifest["series"]["load_mw"]["members"]["ann"]["columns"].pop()), "not match"),
        (edited(lambda manifest, _: manifest["series"]["load_mw"]["members"].pop("ann")), "not match"),
    ],
)
def test_damage_is_refused_with_its_cause(damage, message):
    files = bundle().to_files()
    damage(files)
    with pytest.raises(DayaheadError, match=message):
        Bundle.from_files(files)


def test_wind_farms_share_one_lstm():
    north, south = (bundle().manifest.series[name].members for name in ("north_mw", "south_mw"))
    assert north["lstm"].file == south["lstm"].file
    assert north["trees"].file != south["trees"].file
