"""The flow that replays a site's history."""

from prefect import flow
from prefect.states import State

from morrow.flows.jobs.requests import BacktestRequest
from morrow.flows.orchestration.forms import Overrides, SiteFile, form, run_request


@flow(persist_result=False)
@form
def backtest(site: SiteFile, request: BacktestRequest, overrides: Overrides = None) -> State:
    """What each pair of method and control would have cost."""
    return run_request(site, request, overrides)
