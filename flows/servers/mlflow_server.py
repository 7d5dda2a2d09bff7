"""The MLflow UI on the workspace's runs."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from morrow.flows.runtime.addresses import announcing
from morrow.flows.runtime.workspace import workspace
from morrow.flows.servers.process import Server, choose_port
from morrow.flows.tracking.links import USUAL_PORT, address_file
from morrow.flows.tracking.store import open_client


@contextmanager
def mlflow_server(port: int | None = None) -> Iterator[Server]:
    """Yields the server as it starts; `wait` returns when it answers."""
    port = choose_port(port, USUAL_PORT)
    open_client()  # creates the database under our lock, so that the server cannot race with a run
    environment = {
        **os.environ,
        "MORROW_HOME": str(workspace()),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",  # or it fetches a list of language models
        "MLFLOW_LOGGING_LEVEL": "WARNING",
        "PATH": path_without_docker(os.environ.get("PATH", "")),
    }
    server = Server("MLflow", "morrow.flows.servers.mlflow_app:create_app", environment, port, "/health")
    try:
        with announcing(address_file(), server.url):
            yield server
    finally:
        server.stop()


def path_without_docker(path: str) -> str:
    """MLflow's server contacts the Docker daemon at start-up if it finds the command."""
    folders = [folder for folder in path.split(os.pathsep) if folder]
    return os.pathsep.join(folder for folder in folders if not shutil.which("docker", path=folder))
