"""Writing records to MLflow: on SQLite in the workspace, or where `MLFLOW_TRACKING_URI` says."""

import itertools
import json
import math
import os
import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from morrow.data.errors import MorrowError
from morrow.flows.outputs.files import REPORT
from morrow.flows.outputs.markdown import bullets, escape
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.databases import opening, set_aside_if_damaged, sqlite_path
from morrow.flows.runtime.environment import prepare
from morrow.flows.runtime.version import commit, version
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
    child_ids: tuple[str, ...] = ()
    has_report: bool = False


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
                with opening(_database(), workspace() / "mlflow.creating"):
                    return MlflowClient(tracking_uri())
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
        return _log_job(client, _experiment(client, site_name), record, started)
    except Exception as error:
        raise _unavailable(error) from None


def delete_runs(site_name: str, before: float) -> None:
    """Delete Morrow's runs of a site that started before a Unix time, and their files in the workspace."""
    client = open_client()
    try:
        experiment_id = _experiment(client, site_name)
        old = f"attributes.start_time < {int(before * 1000)} and tags.job LIKE '%' and tags.site LIKE '%'"
        while runs := client.search_runs([experiment_id], old):
            for run in runs:
                shutil.rmtree(
                    artifact_folder() / folder_name(site_name) / run.info.run_id, ignore_errors=True
                )
                client.delete_run(run.info.run_id)
    except Exception as error:
        raise _unavailable(error) from None


def _unavailable(error: Exception) -> TrackingError:
    if is_workspace_database():
        with suppress(OSError), _lock():
            set_aside_if_damaged(_database(), thoroughly=True)  # so that the next run is logged
    cause: BaseException = error
    while (deeper := cause.__cause__ or cause.__context__) is not None:
        cause = deeper
    place = os.environ.get("MLFLOW_TRACKING_URI") or str(_database())
    return TrackingError(f"MLflow is unavailable at {hide_credentials(place)} ({describe(cause)})")


def _database() -> Path:
    return workspace() / "mlflow.db"


def _lock() -> FileLock:
    return FileLock(workspace() / "mlflow.lock", timeout=300)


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


def _log_job(client: "MlflowClient", experiment_id: str, record: Record, started: float) -> LoggedRun:
    tags = {**_tags.get({}), "morrow.version": version(), "mlflow.source.name": "morrow", **record.tags}
    if found := commit():
        tags["mlflow.source.git.commit"] = found
    run_id = _start_run(client, experiment_id, record, started, tags | _description(record, tags))
    child_ids = []
    for child in record.children:
        own_tags = {**tags, **child.tags, "mlflow.parentRunId": run_id}
        child_ids.append(_start_run(client, experiment_id, child, started, own_tags))
        client.set_terminated(child_ids[-1], end_time=int((started + child.seconds) * 1000))
    client.set_terminated(run_id, "FAILED" if record.failed else "FINISHED")
    return LoggedRun(
        experiment_id, run_id, tuple(child_ids), any(path.name == REPORT for path in record.files)
    )


def _description(record: Record, tags: Mapping[str, str]) -> dict[str, str]:
    link = f"[This run in Prefect]({tags['prefect.url']})" if "prefect.url" in tags else ""
    note = "\n\n".join(filter(None, [escape(record.verdict), link, bullets(record.notes)]))
    return {key: text for key, text in (("verdict", record.verdict), ("mlflow.note.content", note)) if text}


def _start_run(
    client: "MlflowClient", experiment_id: str, record: Record, started: float, tags: Mapping[str, str]
) -> str:
    from mlflow.entities import Dataset, DatasetInput, Metric, Param

    texts = {key: _text(value) for key, value in tags.items()}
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
    if data := record.data:
        source, profile = json.dumps({"uri": data.source}), json.dumps(data.profile)
        used = Dataset(_text(data.name), data.digest, "local", source, profile=profile)
        client.log_inputs(run_id, [DatasetInput(used)])
    _log_artifacts(client, run_id, record)
    return run_id


def _log_artifacts(client: "MlflowClient", run_id: str, record: Record) -> None:
    for path in record.files:
        client.log_artifact(run_id, str(path))
    if record.charts:
        from morrow.flows.tracking.charts import draw

        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in another script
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
