"""Writing records to MLflow: on SQLite in the workspace, or where `MLFLOW_TRACKING_URI` says."""

import itertools
import math
import os
import re
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from morrow.data.errors import MorrowError
from morrow.flows.outputs.markdown import bullets
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.environment import prepare, sqlite_path
from morrow.flows.runtime.workspace import folder_name, workspace
from morrow.flows.tracking.record import Record

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_LONGEST_KEY = 200
_LONGEST_VALUE = 5000
_tags: ContextVar[Mapping[str, str]] = ContextVar("mlflow_tags")


class TrackingError(MorrowError):
    """MLflow is down, or refused a run."""


@dataclass(frozen=True)
class LoggedRun:
    experiment_id: str
    run_id: str


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{sqlite_path(_database())}?timeout=60"


def is_database() -> bool:
    """Whether runs go straight into a database, rather than through somebody's tracking server."""
    return tracking_uri().startswith(_DATABASES)


def is_workspace_database() -> bool:
    return not os.environ.get("MLFLOW_TRACKING_URI")


def artifact_folder() -> Path:
    return workspace() / "artifacts"


def open_client() -> "MlflowClient":
    prepare()
    try:
        from mlflow import MlflowClient

        with _lock():
            if is_workspace_database():
                return _open_own_database()
            if is_database():
                _check_connection()
            return MlflowClient(tracking_uri())
    except Exception as error:
        raise _unavailable(error) from None


@contextmanager
def runs_tagged(tags: Mapping[str, str]) -> Iterator[None]:
    token = _tags.set(tags)
    try:
        yield
    finally:
        _tags.reset(token)


def log(site_name: str, record: Record, started: float) -> LoggedRun:
    """Log a record and its children in the site's experiment. `started` is a Unix time."""
    client = open_client()
    try:
        experiment_id = _experiment(client, site_name)
        return LoggedRun(experiment_id, _log_run(client, experiment_id, record, started, _tags.get({})))
    except Exception as error:
        raise _unavailable(error) from None


def _unavailable(error: Exception) -> TrackingError:
    cause: BaseException = error
    while (deeper := cause.__cause__ or cause.__context__) is not None:
        cause = deeper
    place = os.environ.get("MLFLOW_TRACKING_URI") or str(_database())
    return TrackingError(f"MLflow is unavailable at {hide_credentials(place)} ({describe(cause)})")


def _database() -> Path:
    return workspace() / "mlflow.db"


def _lock() -> FileLock:
    return FileLock(workspace() / "mlflow.lock", timeout=300)


def _open_own_database() -> "MlflowClient":
    """A database whose creation was cut short holds no runs and cannot be opened, so it is made anew."""
    from mlflow import MlflowClient

    unfinished = workspace() / "mlflow.creating"
    if unfinished.exists() or not _database().exists():
        unfinished.touch()
        for suffix in ("", "-journal"):
            _database().with_name(f"mlflow.db{suffix}").unlink(missing_ok=True)
    client = MlflowClient(tracking_uri())
    unfinished.unlink(missing_ok=True)
    return client


def _check_connection() -> None:
    """Try once. MLflow itself retries a database that is down for over a minute."""
    from sqlalchemy import NullPool, create_engine

    if not tracking_uri().startswith("sqlite"):
        create_engine(tracking_uri(), poolclass=NullPool).connect().close()


def _experiment(client: "MlflowClient", site_name: str) -> str:
    location = (artifact_folder() / folder_name(site_name)).as_uri() if is_database() else None
    # A deleted experiment keeps its name, and restoring it would bring back the runs that someone deleted.
    names = itertools.chain([site_name], (f"{site_name} ({count})" for count in itertools.count(2)))
    with _lock():
        while found := client.get_experiment_by_name(name := next(names)):
            if found.lifecycle_stage == "active":
                return found.experiment_id
        return client.create_experiment(name, location, {"mlflow.experimentKind": "custom_model_development"})


def _log_run(
    client: "MlflowClient", experiment_id: str, record: Record, started: float, tags: Mapping[str, str]
) -> str:
    from mlflow.entities import Metric, Param

    own_tags = {**tags, **record.tags}
    note = {"mlflow.note.content": bullets(record.notes)} if record.notes else {}
    texts = {key: _text(value) for key, value in (own_tags | note).items()}
    run_id = client.create_run(
        experiment_id, int(started * 1000), texts, _text(record.name)[:250]
    ).info.run_id
    now = int(time.time() * 1000)
    curves = {**{name: {0: value} for name, value in record.metrics.items()}, **record.curves}
    metrics = [
        Metric(name, float(value), now, int(step))
        for name, curve in curves.items()
        for step, value in curve.items()
        if isinstance(value, Real) and math.isfinite(value)
    ]
    client.log_batch(run_id, metrics, [Param(*pair) for pair in _params(record.params).items()])
    _log_artifacts(client, run_id, record)
    for child in record.children:
        _log_run(client, experiment_id, child, started, {**own_tags, "mlflow.parentRunId": run_id})
    client.set_terminated(run_id, "FAILED" if record.failed else "FINISHED")
    return run_id


def _log_artifacts(client: "MlflowClient", run_id: str, record: Record) -> None:
    for path in record.files:
        client.log_artifact(run_id, str(path))
    if record.charts:
        from morrow.flows.tracking.charts import draw

        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # a name in another script
            for chart in record.charts:
                client.log_artifact(run_id, str(draw(chart, Path(folder))))


def _params(params: Mapping[str, Any]) -> dict[str, str]:
    """MLflow takes few characters in a key. Keys that become alike are numbered."""
    safe: dict[str, str] = {}
    for key, value in params.items():
        if value is not None:
            safe_name = re.sub(r"[^\w. -]|^\.", "_", key)[:_LONGEST_KEY]
            safe[f"{safe_name} {len(safe)}" if safe_name in safe else safe_name] = _text(value)
    return safe


def _text(value: object) -> str:
    return hide_credentials(str(value))[:_LONGEST_VALUE]
