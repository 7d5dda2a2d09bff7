"""Running a job: as a plain function, or as a Prefect flow that leaves its runs in MLflow."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from morrow.flows.jobs.outcome import Outcome, Progress
from morrow.flows.jobs.requests import Request
from morrow.flows.orchestration.session import session
from morrow.flows.outputs.results import write_outputs
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site
from morrow.flows.tracking import store
from morrow.flows.tracking.links import links_to
from morrow.flows.tracking.record import Record
from morrow.flows.tracking.records import record_of


def run(
    site: Site, request: Request, *, track: bool, out: Path | None = None, progress: Progress | None = None
) -> Outcome[Any]:
    """Run the request's job. Only `track` imports Prefect and MLflow."""
    if not track:
        return run_job(site, request, out, progress)
    with session() as current:
        return current.run_flow(
            "ingest" if request.job == "check" else request.job,
            request.label(site.name),
            {"site": site.path, "overrides": site.overrides, "out": out, **parameters_of(request)},
            lambda: run_and_log(site, request, out, progress, current.faults),
        )


def run_job(
    site: Site, request: Request, out: Path | None = None, progress: Progress | None = None
) -> Outcome[Any]:
    return job_of(request)(site, request, out, progress)


def job_of(request: Request) -> Callable[..., Outcome[Any]]:
    """A job's module is imported only now, so that a forecast loads no solver."""
    return getattr(import_module(f"morrow.flows.jobs.{request.job}"), request.job)


def parameters_of(request: Request) -> dict[str, Any]:
    return {option.name: getattr(request, option.name) for option in request.options()}


def run_and_log(
    site: Site,
    request: Request,
    out: Path | None = None,
    progress: Progress | None = None,
    faults: Sequence[str] = (),
) -> Outcome[Any]:
    started = time.time()
    outcome = run_job(site, request, out, progress)
    logged = log_to_mlflow(site.name, record_of(outcome), started)
    outcome, faults = replace(outcome, links=logged.links), [*faults, *logged.faults]
    return rewritten(with_faults(outcome, faults)) if faults else outcome


class Logged(NamedTuple):
    links: dict[str, str]
    faults: list[str]


@step("log to MLflow")
def log_to_mlflow(site_name: str, record: Record, started: float) -> Logged:
    """Returns a fault rather than raise it: no result is lost because it could not be tracked."""
    try:
        return Logged(links_to(store.log(site_name, record, started)), [])
    except store.TrackingError as error:
        return Logged({}, [f"{error}. This run is missing from MLflow."])


def with_faults(outcome: Outcome[Any], faults: Sequence[str]) -> Outcome[Any]:
    summary, result = note_faults(outcome.summary, outcome.result, faults)
    return replace(outcome, summary=summary, result=result)


def note_faults(summary: Mapping[str, Any], result: Any, faults: Sequence[str]) -> tuple[dict[str, Any], Any]:
    """The summary and the result with these first among their warnings. A plan is also marked as degraded."""
    noted = {**summary, "warnings": [*faults, *summary["warnings"]]}
    if summary["command"] != "plan" or not faults:
        return noted, result
    return noted | {"degraded": True}, replace(result, degraded=True, warnings=(*faults, *result.warnings))


def rewritten(outcome: Outcome[Any]) -> Outcome[Any]:
    if outcome.out is not None:
        write_outputs(outcome.out, outcome.site, outcome.summary, outcome.result)
    return outcome
