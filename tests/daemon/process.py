"""A real daemon process, seen from outside: its log, its HTTP interface and its process tree."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).resolve().parents[2]
OPERATOR, READER, SECRET = "operator-token-0123456789", "reader-token-0123456789", "webhook-secret-0123456789"
SECRETS = {
    "DAYAHEAD_OPERATE_TOKENS__AMAL": OPERATOR,
    "DAYAHEAD_READ_TOKENS__WALL": READER,
    "DAYAHEAD_WEBHOOK_SECRETS__EMS": SECRET,
}
PATIENCE_S = 180


def until(condition, every_s=0.05):
    """The condition's first true value."""
    end = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < end, f"gave up waiting for {condition}"
        time.sleep(every_s)
    return value


def status_of(pid, field):
    """A field of the kernel's record of a process; None once the process is gone."""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        return next((line.split()[1] for line in lines if line.startswith(f"{field}:")), None)


def is_gone(pid):
    return status_of(pid, "State") in (None, "Z", "X")


def descendants(pid):
    found = []
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                found += map(int, (task / "children").read_text().split())
    return [each for child in found for each in (child, *descendants(child))]


class Daemon:
    """Without a clock, it is started as a user would start it. `watch` is called with each line of the log."""

    def __init__(self, site, clock=None, secrets=SECRETS, watch=None):
        program = ["tests.daemon.clocked", site, clock.path] if clock else ["dayahead", "serve", site, "--port", "0"]
        self.log, self.watch = [], watch
        self.process = subprocess.Popen(
            [sys.executable, "-m", *map(str, program)],
            cwd=ROOT,
            env=os.environ | secrets,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        first = self.process.stdout.readline()
        assert first, self._reader.join() or "\n".join(map(str, self.log))
        self.url = first.split()[-1]
        headers = {"Authorization": f"Bearer {OPERATOR}"} if secrets else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=PATIENCE_S, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        try:
            self.stop()
        finally:
            self.process.kill()
            self.http.close()
            self.process.stdout.close()
            if kind:
                print(*self.log, sep="\n", file=sys.stderr)

    def stop(self, how=signal.SIGTERM):
        """The exit status, once the children too have let go of the log."""
        self.process.send_signal(how)
        status = self.process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        assert not self._reader.is_alive(), "a child has outlived the daemon"
        return status

    def get(self, path, **query):
        """The JSON at a path of the API, or None if there is nothing there."""
        reply = self.http.get(f"/api/v1/{path}", params=query)
        return None if reply.status_code == 404 else reply.raise_for_status().json()

    def post(self, path, body=None):
        return self.http.post(f"/api/v1/{path}", json=body)

    def plan(self, day="tomorrow", revision=1):
        """Waits for the revision, and for its run to end."""
        plan = until(lambda: self.get(f"plans/{day}", revision=revision))
        until(lambda: not any(run["outcome"] == "running" and run["day"] == plan["day"] for run in self.get("runs")))
        return plan

    def replan(self, day="tomorrow"):
        return self.ended(self.post(f"plans/{day}/replan").raise_for_status().json()["id"])

    def ended(self, run_id):
        return until(lambda: (run := self.get(f"runs/{run_id}"))["ended_at"] and run)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.http.get("/metrics").raise_for_status().text)
        samples = (sample for family in families for sample in family.samples if sample.name == f"dayahead_{name}")
        return next((sample.value for sample in samples if labels.items() <= sample.labels.items()), None)

    def hang_next(self, stage):
        """Freeze the next child that reaches the stage. The list that is returned then gets its log line."""
        frozen = []

        def watch(line):
            if line.get("stage") == stage and "pid" in line and not frozen:
                os.kill(line["pid"], signal.SIGSTOP)
                frozen.append(line)

        self.watch = watch
        return frozen

    def _read(self):
        with self.process.stderr as stream:
            for text in stream:
                line = json.loads(text) if text.startswith("{") else {"unstructured": text}
                self.log.append(line)
                if self.watch:
                    self.watch(line)
