"""Running a job: as a plain function, or as a Prefect flow that leaves its runs in MLflow."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from morrow.flows.jobs.outcome import Outcome, Progress
from morrow.flows.jobs.requests import Request
from morrow.flows.outputs.results import write_outputs
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import cannot_write, workspace
from morrow.flows.site.definition import Site
from morrow.flows.tracking import store
from morrow.flows.tracking.links import links_to
from morrow.flows.tracking.record import Record
from morrow.flows.tracking.records import record_of

Result = TypeVar("Result")


class Session:
    """The Prefect server for a series of flows. The first of them connects to it, or starts it."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._tried = False
        self.faults: list[str] = []

    def connect(self) -> bool:
        """Whether there is a Prefect server. If not, `faults` says why."""
        from morrow.flows.orchestration.connection import connected
        from morrow.flows.servers.process import ServerError

        if not self._tried:
            self._tried = True
            try:
                self._stack.enter_context(connected())
            except OSError as error:
                self.faults.append(f"{cannot_write(workspace(), error)} This run went ahead without Prefect.")
            except ServerError as error:
                self.faults.append(f"{error}. This run went ahead without Prefect.")
        return not self.faults

    def run_flow(
        self,
        name: str,
        label: str,
        parameters: Mapping[str, Any],
        work: Callable[[], Result],
        **settings: Any,
    ) -> Result:
        if not self.connect():
            return work()
        from morrow.flows.orchestration.engine import run_as_flow

        return run_as_flow(name, label, parameters, work, self.faults, **settings)


_session: ContextVar[Session | None] = ContextVar("session", default=None)


@contextmanager
def session() -> Iterator[Session]:
    """Let the tracked runs inside this block share one Prefect server."""
    if (outer := _session.get()) is not None:
        yield outer
        return
    with ExitStack() as stack:
        current = Session(stack)
        stack.callback(_session.reset, _session.set(current))
        yield current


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
    """A job's module is imported only now, so that a forecast loads no solver."""
    job = getattr(import_module(f"morrow.flows.jobs.{request.job}"), request.job)
    return job(site, request, out, progress)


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
