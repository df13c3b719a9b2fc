"""Imports run one way."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

SERVICE = Path(__file__).resolve().parents[1] / "service" / "dayahead"
LAYERS = [
    {"__main__", "api"},
    {"cli"},
    {"daemon"},
    {"chain", "sites"},
    {"audit"},
    {"ledger"},
    {"plan"},
    {"models", "importers"},
    {"schedule", "forecast"},
    {"feeds"},
    {"example"},
    {"history"},
    {"system"},
    {"readers"},
    {"charts"},
    {"files", "size_limits", "gaps", "notes", "validation"},
    {"amounts", "requirements", "arrays", "errors", "wording", "__init__", "__version__"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
TRAINING = {"dayahead_training", "torch", "sklearn", "lightgbm", "onnx", "skl2onnx", "onnxmltools", "dask"}
FILES = sorted(SERVICE.rglob("*.py"))


def layer(path):
    return path.relative_to(SERVICE).parts[0].removesuffix(".py")


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def all_imports(path):
    return list(imports(ast.walk(ast.parse(path.read_text()))))


def test_a_layer_imports_only_those_below_it():
    upward = [
        f"{path.relative_to(SERVICE)} imports {'.'.join(name)}"
        for path in FILES
        for name in all_imports(path)
        if name[0] == "dayahead" and DEPTH[name[1]] < DEPTH[layer(path)]
    ]
    assert upward == []


def test_only_a_running_command_reaches_for_training():
    for path in FILES:
        names = imports(ast.parse(path.read_text()).body) if layer(path) == "cli" else all_imports(path)
        assert not TRAINING & {name[0] for name in names}, path


@pytest.mark.parametrize("package", ["forecast", "schedule"])
def test_the_pure_packages_reach_no_store_or_network(package):
    for path in (SERVICE / package).rglob("*.py"):
        names = {".".join(name[:2]) if name[0] == "dayahead" else name[0] for name in all_imports(path)}
        assert not {"replacing", "write_atomically"} & {name[-1] for name in all_imports(path)}, path
        assert not names & {"dayahead.history", "dayahead.feeds", "httpx", "sqlite3"}, path


def test_only_the_solvers_own_process_imports_pyomo():
    """It takes over a second, which every command would pay."""
    code = "import sys, dayahead.api, dayahead.daemon.server; print('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"
