"""A job's request as the form of a deployed flow, and running what the form was given."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter
from typing import Annotated, Any, get_args, get_origin

from prefect.runtime import flow_run
from prefect.states import State
from pydantic import Field

from morrow.flows.jobs.requests import Option, Request, spread_request
from morrow.flows.orchestration.engine import Attempt, conduct, rename_run
from morrow.flows.orchestration.running import run_and_log
from morrow.flows.runtime.workspace import site_folder
from morrow.flows.site.definition import load_site

SiteFile = Annotated[str, Field(description="The site file, on the machine that serves.")]
Overrides = Annotated[
    list[str] | None, Field(description="Keys of the site file to change, like plan.level=0.8.")
]

_CONTAINERS: dict[Any, Any] = {Sequence: list, Mapping: dict}


def form(function: Callable[..., State]) -> Callable[..., State]:
    """Give a flow the fields of its `request` as parameters, which Prefect's UI shows as a form."""
    return spread_request(function, _field, lambda option, value: value)


def run_request(path: str, request: Request, overrides: Sequence[str] | None) -> State:
    def work() -> Any:
        site = load_site(path, overrides or ())
        rename_run(request.label(site.name))
        out = site_folder(site.name) / "runs" / f"{request.job}-{str(flow_run.id)[-8:]}"
        return run_and_log(site, request, out)

    return announced(conduct(Attempt(work)))


def announced(state: State) -> State:
    """One line for each run, in the terminal or the journal of `morrow serve`."""
    message = " ".join(str(state.message).split())
    print(
        f"{time.strftime('%Y-%m-%d %H:%M:%S')} {flow_run.flow_name}: {state.name}. {message}", file=sys.stderr
    )
    return state


def _field(option: Option) -> Parameter | None:
    if not option.shown.in_form:
        return None
    kind, default = option.type, option.default
    if container := _CONTAINERS.get(get_origin(kind)):
        kind, default = container[get_args(kind)] | None, None
    described = Field(description=option.shown.help, ge=option.shown.least, le=option.shown.most)
    return Parameter(
        option.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, described]
    )
