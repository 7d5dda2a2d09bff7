"""Registering each site's deployments, and running them until a signal comes."""

import asyncio
import logging
import os
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from morrow.flows.backtest_flow import backtest
from morrow.flows.forecast_flow import forecast
from morrow.flows.ingest_flow import ingest
from morrow.flows.nightly_flow import nightly
from morrow.flows.orchestration.abandoned import close_abandoned_runs
from morrow.flows.orchestration.engine import run_name
from morrow.flows.plan_flow import plan
from morrow.flows.runtime.credentials import describe
from morrow.flows.servers.process import Server, ServerError
from morrow.flows.serving.backlog import clear_backlog
from morrow.flows.serving.schemas import for_form
from morrow.flows.site.definition import Site
from morrow.flows.site.schedule import cron_of

_POLL_SECONDS = 3
logger = logging.getLogger("morrow")


async def run_deployments(
    sites: Sequence[Site],
    solver: str,
    prefect: Server | None,
    mlflow: Server | None,
    ready: Callable[[], None],
) -> None:
    # At least two at once, so that a long back-test does not hold up a night.
    runner = Runner("morrow", query_seconds=_POLL_SECONDS, limit=max(2, os.cpu_count() or 1))
    try:
        for site in sites:
            ids = [await runner.aadd_deployment(each) for each in deployments_of(site, solver)]
            await asyncio.to_thread(clear_backlog, site, ids[0], ids[1:])
        await asyncio.to_thread(close_abandoned_runs)
    except Exception as error:
        raise ServerError(f"Prefect refused the deployments ({describe(error)})") from None

    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    running = asyncio.create_task(runner.start())
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # after the runner has set its own
        if signal.getsignal(number) != signal.SIG_IGN or number == signal.SIGINT:
            loop.add_signal_handler(number, stop.set)
    try:
        ready()
        while not (stop.is_set() or running.done()):
            if prefect is not None:
                prefect.check()
            mlflow = _unless_stopped(mlflow)
            await asyncio.to_thread(close_abandoned_runs, spare_served=True)
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _POLL_SECONDS)
    finally:
        with suppress(Exception):  # with its server gone, the runner cannot pause the schedules
            if not running.done():
                await runner.astop()
            await running
    if not stop.is_set():
        cause = running.exception()
        raise ServerError(f"Lost the Prefect server ({describe(cause) if cause else 'no reason given'})")


def deployments_of(site: Site, solver: str) -> list[RunnerDeployment]:
    """The nightly one first."""

    def deploy(flow: Flow[..., Any], parameters: dict[str, Any], **settings: Any) -> RunnerDeployment:
        deployment = RunnerDeployment.from_flow(
            flow,
            name=deployment_name(site),
            parameters={"site": str(site.path), "overrides": list(site.overrides), **parameters},
            entrypoint_type=EntrypointType.MODULE_PATH,
            tags=[deployment_name(site)],
            **settings,
        )
        schema = deployment._parameter_openapi_schema  # Prefect has no public way to set it
        schema.properties = for_form(schema.properties, site)
        return deployment

    return [
        deploy(nightly, {"solver": solver}, schedule=Cron(cron_of(site), timezone=site.clock.timezone)),
        deploy(plan, {"solver": solver}),
        deploy(backtest, {"solver": solver}),
        deploy(forecast, {}),
        deploy(ingest, {}),
    ]


def deployment_name(site: Site) -> str:
    return run_name(site.name)


def _unless_stopped(mlflow: Server | None) -> Server | None:
    """Runs write to the database themselves, so the nights go on without the UI."""
    try:
        if mlflow is not None:
            mlflow.check()
    except ServerError as error:
        logger.warning("%s. The nights go on.", error)
        return None
    return mlflow
