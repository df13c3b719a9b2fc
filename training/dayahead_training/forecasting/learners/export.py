"""Writing ONNX, and the check that it computes what was trained.

The graphs are a few operators each. Written directly they take milliseconds, where torch's exporter takes seconds.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from dayahead.errors import DayaheadError
from dayahead.forecast.bundle import Runner

PARITY_TOLERANCE = 1e-4
"""In the working unit: a hundredth of a percent of the load or of the capacity."""
_OPSET, _IR_VERSION = 17, 8


class ExportError(DayaheadError):
    pass


class Graph:
    """Its input is the matrix `x`."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []

    def add(self, operator: str, *inputs: Any, output: int = 0, **attributes: Any) -> str:
        """Append an operator, whose inputs are earlier results or constants, and name its result."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        result = f"n{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [""] * output + [result], **attributes))
        return result

    def serialised(self, result: str, width: int) -> bytes:
        x = helper.make_tensor_value_info("x", TensorProto.FLOAT, ["rows", width])
        y = helper.make_tensor_value_info(result, TensorProto.FLOAT, ["rows", "outputs"])
        graph = helper.make_graph(self._nodes, "dayahead", [x], [y], self._constants)
        opsets = [helper.make_opsetid("", _OPSET)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION).SerializeToString()

    def _constant(self, value: Any) -> str:
        array, name = np.asarray(value), f"c{len(self._constants)}"
        array = array.astype(np.int64 if array.dtype.kind == "i" else np.float32)
        self._constants.append(numpy_helper.from_array(array, name))
        return name


class Emitter(Protocol):
    def emit(self, graph: Graph) -> str: ...


def export_mean(models: Sequence[Emitter], width: int) -> bytes:
    graph = Graph()
    return graph.serialised(graph.add("Mean", *(model.emit(graph) for model in models)), width)


def require_parity(name: str, content: bytes, x: np.ndarray, expected: np.ndarray) -> None:
    """Refuse an export that onnxruntime cannot run, or whose outputs on `x` are not the `expected` ones."""
    try:
        found = Runner(content)(x).reshape(expected.shape)
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise ExportError(f"{name}: its ONNX export does not run: {error}") from error
    worst = np.max(np.abs(found - expected))
    if not worst <= PARITY_TOLERANCE:
        raise ExportError(f"{name}: its ONNX export differs from the trained model by {worst:.2g}")
