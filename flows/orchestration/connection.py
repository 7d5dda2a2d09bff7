"""Pointing Prefect's client at a server for the length of a block."""

import gc
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from morrow.flows.runtime.credentials import split_login
from morrow.flows.runtime.environment import prepare_prefect
from morrow.flows.runtime.locks import is_held
from morrow.flows.runtime.workspace import workspace
from morrow.flows.servers.prefect_server import check_reachable, known_api_url, prefect_server

_DRAIN_SECONDS = 30
_SETTLE_SECONDS = 0.3  # for a server to take in the last task runs, which it stores as it stops
_SLOW_TO_IMPORT = (
    "morrow.flows.orchestration.engine",
    "prefect.flow_engine",
    "prefect.task_engine",
    "morrow.flows.tracking.charts",
)


@contextmanager
def connected(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Use the server that is named or runs here, or start a temporary one while `meanwhile` runs."""
    prepare_prefect()
    with ExitStack() as stack:
        if (api_url := known_api_url()) is not None:
            check_reachable(api_url)
        else:
            api_url = f"{stack.enter_context(prefect_server(meanwhile=lambda: _warm_up(meanwhile))).url}/api"
            stack.callback(time.sleep, _SETTLE_SECONDS)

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


def _warm_up(meanwhile: Callable[[], object]) -> None:
    """Seconds of imports and set-up, done while the server starts."""
    gc.disable()  # it would search the growing heap again and again, and find nothing
    try:
        meanwhile()
        logging.getLogger("morrow").info("Starting a temporary Prefect server. --no-track runs without.")
        from morrow.flows.tracking.store import TrackingError, is_workspace_database, open_client

        for module in _SLOW_TO_IMPORT:
            import_module(module)
        if is_workspace_database():
            with suppress(TrackingError):  # reported when the run is logged
                open_client()
    finally:
        gc.freeze()
        gc.enable()
