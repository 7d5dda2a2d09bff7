"""Addresses of pages in MLflow's UI."""

import json
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from morrow.flows.runtime.addresses import announced
from morrow.flows.runtime.credentials import split_login
from morrow.flows.runtime.workspace import workspace
from morrow.flows.tracking.store import LoggedRun, tracking_uri

USUAL_PORT = 5000
_RUNS_MODE = "workflowType=machine_learning"  # without it, MLflow shows its pages for language models


def address_file() -> Path:
    return workspace() / "mlflow.address"


def running_ui() -> str | None:
    """The tracking server's own UI, or that of a `morrow serve` or `morrow ui` in this workspace."""
    if tracking_uri().startswith(("http://", "https://")):
        return split_login(tracking_uri())[0].partition("?")[0].rstrip("/")
    return announced(address_file())


def experiments_page(ui: str) -> str:
    return f"{ui}/#/experiments?{_RUNS_MODE}"


def links_to(run: LoggedRun) -> dict[str, str]:
    """By their labels. While no UI runs, they lead to where `morrow ui` starts one."""
    ui = running_ui() or f"http://127.0.0.1:{USUAL_PORT}"
    page = f"{ui}/#/experiments/{run.experiment_id}/runs/{run.run_id}"
    links = {"Run": f"{page}?{_RUNS_MODE}"}
    if len(run.child_ids) > 1:
        runs, experiments = _listed(run.child_ids), _listed([run.experiment_id])
        links = {
            "Compare": f"{ui}/#/compare-runs?runs={runs}&experiments={experiments}&{_RUNS_MODE}",
            **links,
        }
    if run.has_report:
        links["Report"] = f"{page}/artifacts/report.html?{_RUNS_MODE}"
    return links


def _listed(ids: Sequence[str]) -> str:
    return quote(json.dumps(list(ids), separators=(",", ":")), safe=",")
