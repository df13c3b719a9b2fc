"""Trained models: a manifest and the ONNX files that it names."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sized
from pathlib import Path

import numpy as np
import onnxruntime
from pydantic import ValidationError

from dayahead.arrays import Floats
from dayahead.errors import DayaheadError
from dayahead.files import require_format
from dayahead.forecast.manifest import FORMAT, Manifest, SeriesModel

MANIFEST = "manifest.json"
_BATCH_ROWS = 2048


class DamagedBundle(DayaheadError):
    pass


class Runner:
    """One ONNX model, from a matrix of features to a matrix of outputs."""

    def __init__(self, content: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        self._session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
        self.width: int = self._session.get_inputs()[0].shape[1]

    def __call__(self, x: np.ndarray) -> Floats:
        batches = (x[first : first + _BATCH_ROWS].astype(np.float32) for first in range(0, len(x), _BATCH_ROWS))
        return np.concatenate([self._session.run(None, {"x": batch})[0] for batch in batches]).astype(float)


class Bundle:
    """Checked whole when it is made, so that damage shows on loading and not in the middle of a plan."""

    def __init__(self, manifest: Manifest, models: Mapping[str, bytes]) -> None:
        self.manifest = manifest
        self._models = {name: _verified(name, models, digest) for name, digest in manifest.sha256.items()}
        self._runners = {name: _opened(name, content) for name, content in self._models.items()}
        for series, model in manifest.series.items():
            if not self._is_consistent(model):
                raise DamagedBundle(f"{MANIFEST}: its entry for {series} does not match the models")

    def __reduce__(self) -> tuple[object, ...]:
        return Bundle, (self.manifest, self._models)

    @classmethod
    def from_files(cls, files: Mapping[str, bytes]) -> Bundle:
        if MANIFEST not in files:
            raise DamagedBundle(f"{MANIFEST} is missing")
        try:
            content = json.loads(files[MANIFEST])
            require_format(Path(MANIFEST), content["format"], FORMAT)
            manifest = Manifest.model_validate(content)
        except ValidationError as error:
            first = error.errors()[0]
            raise DamagedBundle(f"{MANIFEST}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from error
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise DamagedBundle(f"{MANIFEST} is not a bundle's manifest") from error
        return cls(manifest, files)

    def to_files(self) -> dict[str, bytes]:
        return {MANIFEST: self.manifest.model_dump_json(indent=1).encode(), **self._models}

    def run(self, file: str, x: np.ndarray) -> Floats:
        return self._runners[file](x)

    def _is_consistent(self, model: SeriesModel) -> bool:
        graphs = [(each.file, each.columns) for each in model.members.values() if each.file]
        graphs.append((model.bands.file, model.bands.columns))
        errors, combiners = model.corrections, model.combiners
        weights = [combiners.fixed, combiners.pso, *(rule.weights for rule in combiners.fuzzy.rules)]
        lists: list[Sized] = [errors.bias_gains, errors.usual_error, errors.error_products, *errors.error_products]
        return (
            all(file in self._runners and self._runners[file].width == len(columns) for file, columns in graphs)
            and all(list(each) == list(model.members) for each in weights)
            and all(len(each) == len(model.members) for each in lists)
        )


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _verified(name: str, models: Mapping[str, bytes], digest: str) -> bytes:
    if name not in models:
        raise DamagedBundle(f"{name} is missing")
    if sha256(models[name]) != digest:
        raise DamagedBundle(f"{name} does not match its checksum")
    return models[name]


def _opened(name: str, content: bytes) -> Runner:
    try:
        return Runner(content)
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise DamagedBundle(f"{name} is not a model that onnxruntime can run") from error
