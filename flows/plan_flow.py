"""The flow that makes a plan on demand."""

from prefect import flow
from prefect.states import State

from morrow.flows.jobs.requests import PlanRequest
from morrow.flows.orchestration.forms import Overrides, SiteFile, form, run_request


@flow(persist_result=False)
@form
def plan(site: SiteFile, request: PlanRequest, overrides: Overrides = None) -> State:
    """Plan one day, without publishing it."""
    return run_request(site, request, overrides)
