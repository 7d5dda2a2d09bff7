"""`plan` and `dispatch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from morrow.cli import terminal, views
from morrow.cli.flags import flags
from morrow.cli.options import (
    Cluster,
    Json,
    NeverTracked,
    NoTrack,
    Out,
    Overrides,
    Sites,
    Workers,
)
from morrow.cli.running import run_and_show
from morrow.data.errors import InputError
from morrow.flows.jobs.requests import PlanRequest
from morrow.optimization.choices import SolverName


@flags
def plan(
    sites: Sites,
    request: PlanRequest,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    no_track: NoTrack = False,
    cluster: Cluster = None,
    workers: Workers = None,
) -> None:
    """Forecast a day and schedule the plant for it."""
    if request.export and (len(sites) > 1 or cluster is not None):
        raise InputError("--export writes the model of one site. Run it for each site.")
    run_and_show(request, views.plan, sites, overrides, out, as_json, not no_track, cluster, workers)


def dispatch(
    plan_folder: Annotated[Path, Argument(metavar="PLAN_DIR", help="A folder that `morrow plan` wrote.")],
    at: Annotated[str, Option(metavar="TIME", help="A time in the step, like 2024-05-22T13:15, or `now`.")],
    observed: Annotated[
        Path, Option(metavar="FILE", help="The measurements so far: `time`, and each forecast series.")
    ],
    control: Annotated[
        str | None, Option(metavar="NAME", help="follow applies the plan's rules; replan decides again.")
    ] = None,
    solver: Annotated[SolverName, Option(hidden=True)] = "auto",
    _as_json: Annotated[bool, Option("--json", hidden=True)] = False,
    _no_track: NeverTracked = False,
) -> None:
    """Print a step's set points, from a plan and measurements."""
    from morrow.flows.jobs.dispatch import dispatch as dispatch_step

    if solver == "gurobi":
        terminal.warn("--solver does not apply to a step: where it needs a solver, that is HiGHS.")
    with terminal.working("dispatch"):
        answer = dispatch_step(plan_folder, at, observed, control)
    terminal.show_json(answer)
