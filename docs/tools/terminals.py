"""Real processes for the commands of a page."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

PATIENCE_S = 600
# What a command that keeps running prints once it is ready.
READY = {"morrow": "Serving", "mosquitto": "running", "mosquitto_sub": "SUBACK"}


class Terminals(ExitStack):
    """On leaving, whatever still runs is stopped. `logs` has the output of that, by program."""

    def __init__(self) -> None:
        super().__init__()
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.logs: dict[str, Path] = {}

    def run(self, words: list[str]) -> tuple[int, str]:
        done = subprocess.run(_located(words), capture_output=True, text=True, timeout=PATIENCE_S)
        return done.returncode, done.stdout + done.stderr

    def start(self, words: list[str], ready: str | None = None) -> None:
        ready = ready or READY[words[0]]
        log = self.logs[words[0]] = self._folder / words[0]
        if words[:2] == ["morrow", "serve"]:
            words = [*words, "--prefect-port", str(free_port()), "--mlflow-port", str(free_port())]
        if words[0] == "mosquitto_sub":  # says when it has subscribed, a line at a time
            words = ["stdbuf", "-oL", *words, "--debug"]
        with log.open("w") as output:
            process = subprocess.Popen(_located(words), stdout=output, stderr=subprocess.STDOUT)
        self.callback(process.wait, PATIENCE_S)
        self.callback(process.terminate)
        deadline = time.monotonic() + PATIENCE_S
        while ready not in log.read_text():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _located(words: list[str]) -> list[str]:
    if words[0] == "morrow":
        return [sys.executable, "-m", *words]
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return [shutil.which(words[0], path=path) or words[0], *words[1:]]
