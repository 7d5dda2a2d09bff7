"""Pointing Prefect's client at a server for the length of a block."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from morrow.flows.runtime.credentials import split_login
from morrow.flows.runtime.environment import prepare_prefect
from morrow.flows.runtime.locks import is_held
from morrow.flows.runtime.workspace import workspace
from morrow.flows.servers.prefect_server import FLUSH_SECONDS, check_reachable, known_api_url, prefect_server

_DRAIN_SECONDS = 30


@contextmanager
def connected() -> Iterator[None]:
    """Use the server that is named or already runs here; otherwise start a temporary one."""
    prepare_prefect()
    with ExitStack() as stack:
        if (api_url := known_api_url()) is not None:
            check_reachable(api_url)
        else:
            logging.getLogger("morrow").info("Starting a temporary Prefect server. --no-track runs without.")
            api_url = f"{stack.enter_context(prefect_server(meanwhile=_warm_up)).url}/api"
            stack.callback(time.sleep, FLUSH_SECONDS)  # for the server to store the last task runs

        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        address, login = split_login(api_url)
        stack.enter_context(temporary_settings({PREFECT_API_URL: address}))
        if login:
            stack.enter_context(temporary_settings({PREFECT_API_AUTH_STRING: login}))
        stack.callback(send_what_is_queued)
        from morrow.flows.orchestration.abandoned import close_abandoned_runs

        close_abandoned_runs(spare_served=is_held(workspace() / "serve.lock"))
        yield


def send_what_is_queued() -> None:
    """Logs and task runs go out in the background; at exit, the server would be gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        with suppress(Exception):
            worker.drain_all(timeout=_DRAIN_SECONDS, at_exit=False)


def _warm_up() -> None:
    """Seconds of imports and set-up, done while the server starts."""
    from morrow.flows.tracking.store import TrackingError, is_workspace_database, open_client

    import_module("morrow.flows.orchestration.engine")
    if is_workspace_database():
        with suppress(TrackingError):  # reported when the run is logged
            open_client()
