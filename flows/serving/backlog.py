"""What an earlier `morrow serve` left behind when it stopped hard: runs that hang, and nights overdue."""

import logging
from collections.abc import Sequence
from uuid import UUID

import pandas as pd
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Cancelled, Crashed, State

from morrow.flows.nightly import journal
from morrow.flows.orchestration.abandoned import KILLED, is_alive
from morrow.flows.outputs.integrity import damaged_files
from morrow.flows.outputs.publishing import plan_folder, published_days
from morrow.flows.site.definition import Site
from morrow.flows.site.schedule import day_for, last_due

_CATCH_UP = "catch-up"  # the tag of a night that `serve` itself asked for
_PAGE = 200


def clear_backlog(site: Site, nightly_id: UUID, other_ids: Sequence[UUID]) -> None:
    """Of the nights that fell due while nothing served, run the last. A new site waits for its first."""
    now = pd.Timestamp.now("UTC")
    hanging = _runs([nightly_id, *other_ids], ["PENDING", "RUNNING", "CANCELLING"])
    overdue = [
        run
        for run in _runs([nightly_id], ["SCHEDULED"])
        if (run.auto_scheduled or _CATCH_UP in run.tags) and run.expected_start_time <= now
    ]
    with get_client(sync_client=True) as client:
        for run in hanging:
            if not is_alive(run.id):
                client.set_flow_run_state(run.id, Crashed(message=KILLED), force=True)
        for run in overdue:
            skipped: State = Cancelled(
                name="Skipped", message="Nothing was serving when this night fell due."
            )
            client.set_flow_run_state(run.id, skipped, force=True)
        day = day_for(site.clock, last_due(site, now))
        has_plan = day in published_days(site.name) and not damaged_files(plan_folder(site.name, day))
        if (overdue or journal.nights(site.name).days()) and not has_plan:
            logging.getLogger("morrow").warning(
                "%s has no plan for %s, so that night runs now.", site.name, day
            )
            client.create_flow_run_from_deployment(
                nightly_id, parameters={"day": day.isoformat()}, tags=[_CATCH_UP]
            )


def _runs(deployment_ids: Sequence[UUID], states: Sequence[str]) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": deployment_ids}, "state": {"type": {"any_": states}}}
    )
    runs: list[FlowRun] = []
    with get_client(sync_client=True) as client:
        while page := client.read_flow_runs(flow_run_filter=wanted, limit=_PAGE, offset=len(runs)):
            runs += page
    return runs
