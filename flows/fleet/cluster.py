"""The Dask cluster of a fleet, and collecting its results whatever becomes of its workers."""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster

from morrow.data.errors import InputError
from morrow.flows.fleet.sites import Delivery, Order
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.environment import NO_TELEMETRY

CONNECT_SECONDS = 15
WITHOUT_WORKERS_SECONDS = 120.0
_POLL_SECONDS = 0.05
_AHEAD_FOR_A_THREAD = 8  # Prefect sends the whole fleet's parameters with each task, so few may wait
# By default Dask remembers its last thousand messages, each with a whole task in it.
_WITHOUT_DIAGNOSTICS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 10,
}


@contextmanager
def dask_client(address: str | None, workers: int | None, sites: int) -> Iterator[Client]:
    with ExitStack() as stack:
        stack.callback(logging.getLogger("distributed").setLevel, logging.getLogger("distributed").level)
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        stack.enter_context(dask.config.set(_WITHOUT_DIAGNOSTICS))
        if address is None:
            cluster = LocalCluster(
                n_workers=min(workers or CPU_COUNT, sites),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                memory_limit=None,  # a worker near its share would pause, and has nothing that it could free
                silence_logs=logging.CRITICAL,
                env=NO_TELEMETRY,
            )
            address = stack.enter_context(cluster).scheduler_address
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--cluster: no Dask scheduler answers at {hide_credentials(address)} ({describe(error)}). "
                "Start one with `dask scheduler`, and name it like tcp://HOST:8786."
            ) from None
        client.run(_switch_telemetry_off, on_error="ignore")
        yield client


def collect(
    client: Client,
    orders: Sequence[Order],
    submit: Callable[[Order], Future],
    unpack: Callable[[Any], Delivery] = lambda delivery: delivery,
) -> Iterator[tuple[Order, Delivery]]:
    """Each order with its delivery, as they finish. Dask repeats the work of a worker that dies."""
    suspects = []
    for order, future in _finished(client, orders, submit):
        if future is not None and future.status == "error" and isinstance(future.exception(), KilledWorker):
            suspects.append(order)
        else:
            yield order, _delivery(future, unpack)
    # Dask gives up on all that a worker held when it died too often. Alone, the innocent ones succeed.
    for suspect in suspects:
        for order, future in _finished(client, [suspect], submit):
            yield order, _delivery(future, unpack)


def _finished(
    client: Client, orders: Sequence[Order], submit: Callable[[Order], Future]
) -> Iterator[tuple[Order, Future | None]]:
    """None stands for work that is given up, because the cluster has gone or has no workers."""
    unsent, threads = deque(orders), _threads(client)
    pending: list[tuple[Order, Future]] = []
    checked = staffed = time.monotonic()
    while (unsent or pending) and checked - staffed < WITHOUT_WORKERS_SECONDS and client.status != "closed":
        while unsent and len(pending) < _AHEAD_FOR_A_THREAD * max(threads, 1):
            order = unsent.popleft()
            pending.append((order, submit(order)))
        for entry in [entry for entry in pending if entry[1].done()]:
            pending.remove(entry)
            yield entry
        if time.monotonic() - checked > 1:
            checked, threads = time.monotonic(), _threads(client)
            staffed = checked if threads else staffed
        time.sleep(_POLL_SECONDS)
    yield from ((order, None) for order, _ in pending)
    yield from ((order, None) for order in unsent)


def _threads(client: Client) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:
        return 0


def _delivery(future: Future | None, unpack: Callable[[Any], Delivery]) -> Delivery:
    if future is None:
        return Delivery(
            error="The cluster has no workers. Start some with `dask worker ADDRESS --nthreads 1`."
        )
    try:
        return unpack(future.result())
    except KilledWorker:
        return Delivery(error="Every worker that ran this site died. It may need more memory than they have.")
    except CancelledError:
        return Delivery(error="The connection to the Dask scheduler was lost.")
    except Exception as error:
        return Delivery(error=f"{describe(error)}. Does every worker have this version of Morrow?")


def _switch_telemetry_off() -> None:
    os.environ.update(NO_TELEMETRY)
