"""Plain functions as Prefect flows and tasks.

Results and errors pass beside Prefect, not through it. So it copies no dataset, an operator reads a message
and not a traceback, and a server that fails half-way loses no result.
"""

import logging
import os
import re
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from inspect import Parameter, Signature
from typing import Any, Generic, TypeVar

from prefect import Flow, Task, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.exceptions import MissingContextError
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from morrow.data.errors import MorrowError
from morrow.flows.jobs.outcome import Outcome
from morrow.flows.orchestration.abandoned import alive
from morrow.flows.orchestration.pages import LINK_TEXTS, headline, page
from morrow.flows.outputs.files import plain
from morrow.flows.outputs.markdown import escape
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.steps import steps_run_by
from morrow.flows.tracking.store import runs_tagged

Result = TypeVar("Result")


class Attempt(Generic[Result]):
    """Work that is done once, and keeps its result or its error."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work = work
        self._results: list[Result] = []
        self._error: Exception | None = None
        self.made = False

    def make(self) -> State | None:
        """Returns the failed state, if it fails."""
        self.made = True
        try:
            self._results.append(self._work())
        except Exception as error:
            self._error = error
            expected = isinstance(error, MorrowError)
            return Failed(message=hide_credentials(str(error)) if expected else describe(error))
        return None

    def result(self) -> Result:
        if not self.made:
            self.make()
        if self._error is not None:
            raise self._error
        return self._results[0]


# Not in a closure: prefect-dask pickles the flow's function with every task that it sends.
_current: ContextVar[Attempt[Any]] = ContextVar("attempt")


def run_as_flow(
    name: str,
    label: str,
    parameters: Mapping[str, Any],
    work: Callable[[], Result],
    faults: list[str],
    **settings: Any,
) -> Result:
    """If Prefect fails before the work starts, that is added to `faults` and the work is done without it."""
    attempt = Attempt(work)

    shown = _shown(parameters)

    def body(**_: Any) -> State:
        return _conduct_current()

    body.__signature__ = Signature([Parameter(key, Parameter.KEYWORD_ONLY) for key in shown])  # type: ignore[attr-defined]
    flow = Flow(
        body,
        name=name,
        flow_run_name=lambda: run_name(label),
        validate_parameters=False,
        persist_result=False,
        **settings,
    )
    token = _current.set(attempt)
    try:
        flow(**shown, return_state=True)
    except Exception as error:
        if attempt.made:
            logging.getLogger("morrow").warning("Prefect missed the end of this run (%s).", describe(error))
        else:
            faults.append(f"Prefect refused the flow ({describe(error)}). This run went ahead without it.")
    finally:
        _current.reset(token)
    return attempt.result()


def _conduct_current() -> State:
    return conduct(_current.get())


def conduct(attempt: Attempt[Any]) -> State:
    """The body of every flow: steps become tasks, and the run's page tells what came of them."""
    tags = {"prefect.flow_run_id": str(flow_run.id)}
    if ui := os.environ.get("PREFECT_UI_URL"):
        tags["prefect.url"] = f"{ui.rstrip('/')}/runs/flow-run/{flow_run.id}"
    with alive(str(flow_run.id)), steps_as_tasks(), runs_tagged(tags):
        failure = attempt.make()
    try:
        result = attempt.result()
    except MorrowError:
        assert failure is not None
        return failure
    except Exception:
        assert failure is not None
        get_run_logger().error("%s", hide_credentials(traceback.format_exc()))
        return failure
    summary = {"folder": result.out, **result.summary} if isinstance(result, Outcome) else result
    for warning in summary.get("warnings", ()):
        get_run_logger().warning("%s", hide_credentials(warning))
    message, links = hide_credentials(headline(summary)), result.links if isinstance(result, Outcome) else {}
    get_run_logger().info("%s", message)
    for label, address in links.items():
        get_run_logger().info("%s: %s", LINK_TEXTS[label], address)
    with suppress(Exception):  # the page is a courtesy; the results are safe without it
        create_markdown_artifact(page(summary, links), description=escape(message))
    if summary.get("failed"):
        return Failed(message=message)
    return Completed(name="Degraded" if summary.get("degraded") else "Completed", message=message)


def rename_run(label: str) -> None:
    with suppress(Exception), get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, run_name(label))


def run_name(label: str) -> str:
    """Prefect refuses these characters in a name."""
    return re.sub(r"[/%&<>]", "-", label)


@contextmanager
def steps_as_tasks() -> Iterator[None]:
    """Also copies Morrow's log to the page of the run."""
    logger, handler = logging.getLogger("morrow"), _RunLogHandler()
    logger.addHandler(handler)
    try:
        with steps_run_by(_run_as_task):
            yield
    finally:
        logger.removeHandler(handler)


def _run_as_task(name: str, work: Callable[[], Result]) -> Result:
    attempt = Attempt(work)

    def body() -> State:
        started = time.perf_counter()
        return attempt.make() or Completed(message=f"{name} took {time.perf_counter() - started:.1f} s")

    with suppress(Exception):  # only Prefect's own errors come here
        Task(body, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(
            return_state=True
        )
    return attempt.result()


def _shown(parameters: Mapping[str, Any]) -> dict[str, Any]:
    def hidden(value: Any) -> Any:
        if isinstance(value, list):
            return [hidden(each) for each in value]
        return hide_credentials(value) if isinstance(value, str) else value

    return {name: hidden(plain(value)) for name, value in parameters.items() if value and not callable(value)}


class _RunLogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", hide_credentials(record.getMessage()))
