"""`morrow serve` and `morrow ui`: the servers and the schedules, until Ctrl-C or SIGTERM."""

import asyncio
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import pandas as pd
from filelock import FileLock, Timeout

from morrow.data.errors import InputError
from morrow.flows.fleet.sites import refuse_equal_names
from morrow.flows.nightly.readiness import warn_of_obstacles
from morrow.flows.orchestration.connection import send_what_is_queued
from morrow.flows.runtime.credentials import HidingFormatter, hide_credentials, holds_credentials, split_login
from morrow.flows.runtime.environment import prepare_prefect
from morrow.flows.runtime.workspace import keep_days, workspace, writing_to_workspace
from morrow.flows.servers.mlflow_server import mlflow_server
from morrow.flows.servers.prefect_server import check_reachable, prefect_server, ui_of
from morrow.flows.servers.process import Server, ServerError, choose_port
from morrow.flows.serving.loops import running_loops
from morrow.flows.site.definition import Site
from morrow.flows.site.ownership import hand_over, require_own_name
from morrow.flows.site.schedule import next_due
from morrow.flows.tracking import store
from morrow.flows.tracking.links import experiments_page, running_ui

logger = logging.getLogger("morrow")


@dataclass(frozen=True)
class Addresses:
    prefect_api: str
    prefect_ui: str
    mlflow: str | None


def serve(
    sites: Sequence[Site],
    ready: Callable[[Addresses], None],
    *,
    solver: str = "auto",
    prefect_port: int | None = None,
    mlflow_port: int | None = None,
) -> None:
    """Takes over the process: it sets environment variables for the runs, and handles signals."""
    _check(sites, prefect_port, mlflow_port)
    os.environ["MORROW_HOME"] = str(workspace())
    os.environ["PYTHONSAFEPATH"] = "1"  # a user's morrow.py in this folder must not stand in for our package
    with _until_stopped(), writing_to_workspace(workspace()), ExitStack() as stack:
        prepare_prefect()
        try:
            stack.enter_context(FileLock(workspace() / "serve.lock", timeout=0))
        except Timeout:
            raise InputError(
                f"`morrow serve` already runs in {workspace()}. Give all sites to one, or set MORROW_HOME."
            ) from None
        for site in sites:
            require_own_name(site)
        for site in sites:
            hand_over(site)  # from now on, these overrides are the site's own
            warn_of_obstacles(site)
        stack.enter_context(running_loops(sites, solver))
        logger.info("Starting the servers.")
        prefect = mlflow = None

        def start_mlflow() -> None:
            nonlocal mlflow
            with _mlflow_is_optional():
                mlflow = stack.enter_context(mlflow_server(mlflow_port)) if store.is_database() else None

        if named := os.environ.get("PREFECT_API_URL", "").rstrip("/"):
            check_reachable(named)
            start_mlflow()
        else:
            prefect = stack.enter_context(prefect_server(prefect_port, lasting=True, meanwhile=start_mlflow))
        api_url, login = split_login(f"{prefect.url}/api" if prefect else named)
        os.environ.update(
            {"PREFECT_API_URL": api_url, "PREFECT_UI_URL": ui_of(api_url)}
            | ({"PREFECT_API_AUTH_STRING": login} if login else {})
        )
        from morrow.flows.serving import deployments  # Prefect reads the environment when it is imported

        _show_runner_log()
        addresses = Addresses(api_url, os.environ["PREFECT_UI_URL"], _mlflow_address(mlflow))
        mlflow = mlflow if addresses.mlflow else None
        stack.callback(send_what_is_queued)
        asyncio.run(deployments.run_deployments(sites, solver, prefect, mlflow, lambda: ready(addresses)))


def show_runs(ready: Callable[[str], None], port: int | None = None) -> None:
    """Serve the MLflow UI. A tracking server has its own, and then `ready` only gets that address."""
    if not store.is_database():
        ready(_foreign_ui())
        return
    with _until_stopped(), writing_to_workspace(workspace()), mlflow_server(port) as server:
        server.wait()
        ready(experiments_page(server.url))
        while True:
            server.check()
            time.sleep(1)


def _check(sites: Sequence[Site], *ports: int | None) -> None:
    if sys.platform == "win32":
        raise InputError("`morrow serve` needs Linux or macOS. Let the Task Scheduler run `morrow nightly`.")
    keep_days()
    refuse_equal_names([(site.name, site.path) for site in sites])
    for port in ports:
        choose_port(port)
    for site in sites:
        next_due(site, pd.Timestamp.now("UTC"))
        if any(map(holds_credentials, site.overrides)):
            raise InputError("--set holds a credential, which Prefect would show. Put it in the environment.")


def _foreign_ui() -> str:
    return experiments_page(ui) if (ui := running_ui()) else hide_credentials(store.tracking_uri())


def _mlflow_address(server: Server | None) -> str | None:
    if not store.is_database():
        return _foreign_ui()
    with _mlflow_is_optional():
        if server is not None:
            server.wait()
            return experiments_page(server.url)
    return None


@contextmanager
def _mlflow_is_optional() -> Iterator[None]:
    try:
        yield
    except (store.TrackingError, ServerError) as error:
        logger.warning("%s. Serving without the MLflow UI.", error)


@contextmanager
def _until_stopped() -> Iterator[None]:
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _show_runner_log() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(HidingFormatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.getLogger("prefect.flow_runs").addHandler(handler)
