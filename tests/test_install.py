"""The package as a user installs it: outside the checkout, in a new environment, without any extra."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
ENVIRONMENT["DAYAHEAD_REPORT__SAVINGS"] = "false"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("CI"), reason="builds a new environment; set CI=true to run it"),
]


def run(*command, folder, status=0):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    run(sys.executable, "-m", "venv", "env", folder=folder)
    run("env/bin/pip", "wheel", "--no-deps", ROOT, folder=folder)
    lock = ROOT / "deploy" / "requirements.txt"
    run("env/bin/pip", "install", "--no-compile", "--constraint", lock, *folder.glob("dayahead-*.whl"), folder=folder)
    return folder


def test_the_wheel_plans_and_serves(home):
    assert not re.search(r"^(torch|scikit-learn) ", run("env/bin/pip", "list", folder=home), re.MULTILINE)
    run("env/bin/dayahead", "init", "site", folder=home)
    assert "Status: ok" in run("env/bin/dayahead", "plan", "site", folder=home)
    assert "`training` extra" in run("env/bin/dayahead", "train", "site", folder=home, status=2)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen(
        ["env/bin/dayahead", "serve", "site", "--port", str(port)], cwd=home, env=ENVIRONMENT
    ) as daemon:
        try:
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client:
                for _ in range(240):
                    with socket.socket() as probe:
                        if probe.connect_ex(("127.0.0.1", port)) == 0:
                            break
                    time.sleep(0.5)
                assert len(client.get("/api/v1/plans/latest").json()["units"]) == 153
                assert "Dispatch" in client.get("/", follow_redirects=True).text
        finally:
            daemon.send_signal(signal.SIGTERM)
    assert daemon.returncode == 0


def test_an_install_from_git_runs_the_demo(home):
    run("env/bin/pip", "install", "--no-deps", "--force-reinstall", f"git+{ROOT.as_uri()}", folder=home)
    assert "Status: ok" in run("env/bin/dayahead", "demo", folder=home)
    assert (home / "demo" / "plan.html").is_file()
