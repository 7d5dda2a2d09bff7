"""The flow that `morrow serve` runs on each site's schedule."""

from contextlib import suppress
from datetime import date
from typing import Annotated, Any

import pandas as pd
from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run
from prefect.states import Cancelled, State
from pydantic import Field

from morrow.data.errors import InputError
from morrow.flows.nightly import webhook
from morrow.flows.nightly.night import run_night
from morrow.flows.orchestration.engine import Attempt, conduct, rename_run
from morrow.flows.orchestration.forms import Overrides, SiteFile, announced
from morrow.flows.runtime.credentials import hide_credentials
from morrow.flows.site.definition import load_site
from morrow.flows.site.schedule import day_for, last_due
from morrow.optimization.choices import SolverName


def _report_crash(flow: Flow, flow_run: FlowRun, state: State) -> None:
    """Called by the process that serves, because a night that was killed cannot tell anyone."""
    given = flow_run.parameters
    try:
        site = load_site(given["site"], given.get("overrides") or ())
        name, day = site.name, given.get("day") or day_for(site.clock, _moment(flow_run.expected_start_time))
    except InputError:
        name, day = given["site"], None
    _report_failure(name, day, f"Crashed: {state.message}")


def _report_failure(name: str, day: date | None, message: str) -> None:
    webhook.notify(name, {"day": day, "status": "failed", "error": hide_credentials(message)})


def _overtaken_by(path: str, overrides: Overrides) -> date | None:
    """The day that matters now, if this run was for an earlier one, as on a machine that was suspended."""
    with suppress(InputError):
        site = load_site(path, overrides or ())
        due = day_for(site.clock, last_due(site, pd.Timestamp.now("UTC")))
        if day_for(site.clock, _moment(flow_run.scheduled_start_time)) < due:
            return due
    return None


def _moment(scheduled: Any) -> pd.Timestamp:
    return pd.Timestamp(scheduled.isoformat())


@flow(persist_result=False, on_crashed=[_report_crash])
def nightly(
    site: SiteFile,
    day: Annotated[
        date | None, Field(description="The local day to plan. Default: the one due at the scheduled time.")
    ] = None,
    solver: Annotated[
        SolverName, Field(description="auto is Gurobi with a licence of your own, and else HiGHS.")
    ] = "auto",
    overrides: Overrides = None,
) -> State:
    """Ingest, score the last days, forecast, plan and publish."""

    if day is None and (due := _overtaken_by(site, overrides)):
        return announced(Cancelled(name="Skipped", message=f"The night for {due} is due by now."))

    def work() -> Any:
        try:
            loaded = load_site(site, overrides or ())
        except InputError as error:
            _report_failure(site, day, str(error))
            raise
        planned = day or day_for(loaded.clock, _moment(flow_run.scheduled_start_time))
        rename_run(f"{loaded.name} {planned}")
        return run_night(loaded, planned, solver, track=True)

    return announced(conduct(Attempt(work)))
