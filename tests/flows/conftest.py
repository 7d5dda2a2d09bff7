"""Synthetic sites whose data runs up to the present, and the servers that tests of operations need."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import psutil
import pytest

SITE = """
version = 1
name = {name}
timezone = "Europe/Zurich"
step = "1h"

[series.pv]
file = "meter.csv"
column = "pv"
unit = "kW"
kind = "pv"
capacity_kw = 50
model = "sma"

[series.load]
file = "meter.csv"
column = "load"
unit = "kW"
kind = "load"
model = "persistence"
keep = {keep}

[source.roof]
carrier = "electricity"
power = "pv"
curtailable = true

[demand.works]
carrier = "electricity"
power = "load"

[storage.battery]
carrier = "electricity"
capacity_kwh = 100
charge_kw = 30
discharge_kw = 30
initial_kwh = 10

[market.grid]
carrier = "electricity"
buy = 0.3
sell = 0.05
buy_kw = 200
sell_kw = 200

[plan]
method = "deterministic"
horizon = "48h"
"""


@pytest.fixture(autouse=True)
def own_environment():
    """Morrow sets variables for Prefect and MLflow, which must not reach the next test."""
    before = dict(os.environ)
    os.environ.pop("MORROW_WEBHOOK_URL", None)
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def today():
    return pd.Timestamp.now("Europe/Zurich").date()


@pytest.fixture
def make_site(tmp_path):
    def make(name="works", folder=None, until=None, keep=False):
        folder = tmp_path / (folder or name)
        folder.mkdir(exist_ok=True)
        now = pd.Timestamp.now("UTC").floor("h")
        index = pd.date_range(now.floor("D") - pd.Timedelta(days=45), until or now, freq="h", name="time")
        random = np.random.default_rng(0)
        sun = np.sin((index.hour.to_numpy() - 5) / 12 * np.pi).clip(0)
        pv = 45 * sun * random.uniform(0.3, 1, 50).repeat(24)[: len(index)]
        meter = pd.DataFrame({"pv": pv, "load": random.uniform(8, 12, len(index))}, index)
        meter.round(3).to_csv(folder / "meter.csv")
        (folder / "site.toml").write_text(SITE.format(name=json.dumps(name), keep=json.dumps(keep)))
        return folder / "site.toml"

    return make


@pytest.fixture
def http_server():
    """Start a server on loopback. `answer(body)` returns a status and a text."""
    servers = []

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, text = answer(self.rfile.read(int(self.headers.get("Content-Length", 0))))
                with suppress(ConnectionError):  # the client may have given up, or been killed
                    self.send_response(status)
                    self.send_header("Content-Length", str(len(text.encode())))
                    self.end_headers()
                    self.wfile.write(text.encode())

            do_POST = do_GET

            def log_message(self, *arguments):
                pass

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def alarms(http_server):
    """The bodies that the webhook receives."""
    received = []
    url = http_server(lambda body: (received.append(json.loads(body)), (200, ""))[1])
    os.environ["MORROW_WEBHOOK_URL"] = f"{url}/hook"
    return received


@pytest.fixture
def dead_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def free_port():
    def find():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return find


class Process(subprocess.Popen):
    """A child process whose output goes to files."""

    def __init__(self, arguments, stem):
        self.stem = stem
        with stem.with_suffix(".out").open("w") as out, stem.with_suffix(".err").open("w") as err:
            super().__init__([sys.executable, *map(str, arguments)], stdout=out, stderr=err, cwd=stem.parent)

    @property
    def out(self):
        return self.stem.with_suffix(".out").read_text()

    @property
    def err(self):
        return self.stem.with_suffix(".err").read_text()

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)


@pytest.fixture
def python(tmp_path):
    started = []

    def start(*arguments):
        started.append(Process(arguments, tmp_path / f"process-{len(started)}"))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for each in (*process.descendants(), process):
                each.kill()
            process.wait()


@pytest.fixture
def command(python):
    """Start `morrow` as a process of its own."""
    return lambda *arguments: python("-m", "morrow", *arguments)


@pytest.fixture
def eventually():
    def wait(condition, seconds=900):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "it did not happen in time"
            time.sleep(0.2)
        return value

    return wait


@pytest.fixture
def all_end(eventually):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return lambda processes: eventually(lambda: not any(map(alive, processes)), 60)


@pytest.fixture(scope="session")
def empty_mlflow_database(tmp_path_factory):
    """Creating one takes seconds, so tests copy this."""
    from morrow.flows.tracking.store import open_client

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORROW_HOME", str(home := tmp_path_factory.mktemp("mlflow")))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        open_client()
    return home / "mlflow.db"


@pytest.fixture
def mlflow_database(empty_mlflow_database, workspace):
    workspace.mkdir(exist_ok=True)
    return shutil.copy(empty_mlflow_database, workspace / "mlflow.db")


@pytest.fixture
def mlflow_runs():
    """The runs of a site's experiment, by name."""
    from morrow.flows.tracking.store import open_client

    def runs(site_name):
        client = open_client()
        found = client.search_runs([client.get_experiment_by_name(site_name).experiment_id])
        return {run.info.run_name: run for run in found}

    return runs
