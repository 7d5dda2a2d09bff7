"""The MLflow UI on the workspace's runs."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from morrow.flows.servers.process import HOST, Server, choose_port
from morrow.flows.tracking.store import artifact_folder, open_client, tracking_uri

USUAL_PORT = 5000
RUNS_PAGE = "/#/experiments?workflowType=machine_learning"  # its home page is about language models


@contextmanager
def mlflow_server(port: int | None = None) -> Iterator[Server]:
    """Yields the server as it starts; `wait` returns when it answers."""
    port = choose_port(port, USUAL_PORT)
    open_client()  # creates the database under our lock, so that the server cannot race with a run
    environment = {
        **os.environ,
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(),  # not an argument, where `ps` would show a password
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",  # or it fetches a list of language models
        "MLFLOW_LOGGING_LEVEL": "WARNING",
        "PATH": path_without_docker(os.environ.get("PATH", "")),
    }
    command = ["mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    command += ["--artifacts-destination", artifact_folder().as_uri()]
    command += ["--uvicorn-opts", "--log-level warning"]
    server = Server("MLflow", command, environment, port, "/health")
    try:
        yield server
    finally:
        server.stop()


def path_without_docker(path: str) -> str:
    """MLflow's server contacts the Docker daemon at start-up if it finds the command."""
    folders = [folder for folder in path.split(os.pathsep) if folder]
    return os.pathsep.join(folder for folder in folders if not shutil.which("docker", path=folder))
