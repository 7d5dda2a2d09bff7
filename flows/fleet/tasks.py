"""A fleet's sites as Prefect tasks, through prefect-dask."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from distributed import Client, Future
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.states import Failed, State
from prefect_dask import DaskTaskRunner

from morrow.flows.fleet.cluster import CONNECT_SECONDS, collect
from morrow.flows.fleet.sites import Delivery, Order, fulfil
from morrow.flows.orchestration.connection import send_what_is_queued
from morrow.flows.orchestration.engine import run_name


@task(name="site", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def site_task(label: str, order: Order) -> Any:
    delivery = fulfil(order)
    return delivery if delivery.error is None else Failed(message=delivery.error)


def task_runner(client: Client) -> DaskTaskRunner:
    return DaskTaskRunner(address=client.scheduler.address, client_kwargs={"timeout": CONNECT_SECONDS})


def in_flow() -> bool:
    return FlowRunContext.get() is not None


def collect_tasks(client: Client, orders: Sequence[Order]) -> Iterator[tuple[Order, Delivery]]:
    def submit(order: Order) -> Future:
        future: Any = site_task.submit(run_name(order.name), order)
        return future.wrapped_future

    yield from collect(client, orders, submit, _unpack)
    with suppress(Exception):
        client.run(_flush, on_error="ignore")


def _unpack(state: State) -> Delivery:
    return state.result() if state.is_completed() else Delivery(error=state.message)


def _flush() -> None:
    """Runs on a worker's event loop, where Prefect would hand back a coroutine and not wait."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        thread.submit(send_what_is_queued).result()
