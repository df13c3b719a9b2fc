import os
import subprocess
import sys

import pytest

STAND_IN = "import os\nprint(os.environ.get('ORT_DISABLE_TELEMETRY'), flush=True)\nos._exit(0)\n"


@pytest.mark.parametrize("package", ["dayahead", "dayahead_training"])
def test_telemetry_is_off_before_onnxruntime_is_imported(tmp_path, package):
    (tmp_path / "onnxruntime.py").write_text(STAND_IN)
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    command = [sys.executable, "-c", f"import {package}, onnxruntime"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "1\n"
