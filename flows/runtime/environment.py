"""What Prefect and MLflow must find in the environment before they are imported."""

import os
from pathlib import Path

from morrow.flows.runtime.workspace import workspace

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
}
_DEFAULTS = {
    "PREFECT_LOGGING_SETTINGS_PATH": str(Path(__file__).parents[1] / "orchestration" / "logging.yml"),
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # Their own defaults wait for minutes on a server that is down.
    "PREFECT_CLIENT_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "PGCONNECT_TIMEOUT": "20",
}


def prepare() -> None:
    """Switch telemetry off, and give defaults to the settings that the user has not made."""
    os.environ.update(NO_TELEMETRY)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def prepare_prefect() -> None:
    prepare()
    os.environ.setdefault("PREFECT_HOME", str(prefect_home()))


def prefect_home() -> Path:
    home = workspace() / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    return home
