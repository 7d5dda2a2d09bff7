"""A server as a child process on loopback, with its log in the workspace."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import httpx

from morrow.data.errors import InputError, MorrowError
from morrow.flows.runtime.credentials import hide_credentials
from morrow.flows.runtime.environment import NO_TELEMETRY
from morrow.flows.runtime.workspace import workspace

HOST = "127.0.0.1"
_START_SECONDS = 300  # a first start compiles bytecode and creates the database
_STOP_SECONDS = 15
_LARGEST_LOG_BYTES = 5_000_000


class ServerError(MorrowError):
    """A server did not start, or does not answer."""


class Server:
    """Starts the application of `factory` at once. `wait` returns when it answers at `health_path`."""

    def __init__(
        self, name: str, factory: str, environment: Mapping[str, str], port: int, health_path: str
    ) -> None:
        self.name = name
        self.url = f"http://{HOST}:{port}"
        self.log = workspace() / "logs" / f"{name.lower()}.log"
        self.log.parent.mkdir(parents=True, exist_ok=True)
        self._health_url = self.url + health_path
        self._last_error = "it gave no reason"
        command = ["uvicorn", "--factory", factory, "--host", HOST, "--port", str(port)]
        command += ["--lifespan", "on", "--log-level", "warning"]
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("lifeline.py")), *command],
            env={**environment, **NO_TELEMETRY},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            # Ctrl-C reaches only the parent, which stops things in order. Each system ignores one of these.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._copier = threading.Thread(target=self._copy_log, daemon=True)
        self._copier.start()

    def wait(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(trust_env=False, timeout=5) as client:
            while time.monotonic() < deadline:
                self.check()
                with suppress(httpx.HTTPError):
                    if client.get(self._health_url).is_success:
                        return
                time.sleep(0.1)
        raise ServerError(f"The {self.name} server did not answer in {_START_SECONDS} s. See {self.log}")

    def check(self) -> None:
        if self._process.poll() is not None:
            self._copier.join(2)
            raise ServerError(f"The {self.name} server stopped: {self._last_error}. See {self.log}")

    def stop(self) -> None:
        """Cut its lifeline, which works on every system."""
        assert self._process.stdin is not None
        self._process.stdin.close()
        self._copier.join(_STOP_SECONDS)  # the output closes when the server ends
        if self._copier.is_alive():
            self._process.kill()
        self._process.wait()

    def _copy_log(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            for line in map(hide_credentials, output):
                if "Error" in line and not line.startswith(" "):
                    self._last_error = line.strip()[:300].removesuffix(".")
                with suppress(OSError):  # a full disk must not block the server on its pipe
                    with self.log.open("a", encoding="utf-8") as log:
                        log.write(line)
                    if self.log.stat().st_size > _LARGEST_LOG_BYTES:
                        self.log.replace(self.log.with_suffix(".old.log"))


def choose_port(wanted: int | None, usual: int = 0) -> int:
    """The wanted port, which must be free. With none wanted: the usual one if it is free, else any."""
    for port in (usual, 0) if wanted is None else (wanted,):
        with socket.socket() as probe, suppress(OSError):
            if sys.platform != "win32":  # where this would share a port that is in use
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((HOST, port))
            return probe.getsockname()[1]
    raise InputError(f"Port {wanted} is in use or not allowed. Choose another one.")


def bypass_proxies() -> None:
    """Keep requests to our own servers away from a proxy that the environment names."""
    hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if hosts != "*" and HOST not in hosts.split(","):
        os.environ["no_proxy"] = f"{hosts},{HOST}".removeprefix(",")
