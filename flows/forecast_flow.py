"""The flow that compares forecast models."""

from prefect import flow
from prefect.states import State

from morrow.flows.jobs.requests import ForecastRequest
from morrow.flows.orchestration.forms import Overrides, SiteFile, form, run_request


@flow(persist_result=False)
@form
def forecast(site: SiteFile, request: ForecastRequest, overrides: Overrides = None) -> State:
    """Compare forecast models, day by day."""
    return run_request(site, request, overrides)
