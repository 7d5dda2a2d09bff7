"""The flow that reads a site's data."""

from prefect import flow
from prefect.states import State

from morrow.flows.jobs.requests import CheckRequest
from morrow.flows.orchestration.forms import Overrides, SiteFile, form, run_request


@flow(persist_result=False)
@form
def ingest(site: SiteFile, request: CheckRequest, overrides: Overrides = None) -> State:
    """Read the site's files and feeds, keep their history, and report on their quality."""
    return run_request(site, request, overrides)
