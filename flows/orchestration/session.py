"""One Prefect server for a series of flows. This imports nothing heavy, so the server can start first."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from morrow.flows.runtime.workspace import cannot_write, workspace

Result = TypeVar("Result")


class Session:
    """The Prefect server for a series of flows. The first of them connects to it, or starts it."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._tried = False
        self.faults: list[str] = []

    def connect(self, meanwhile: Callable[[], object] = lambda: None) -> bool:
        """Whether there is a Prefect server. If not, `faults` says why.

        `meanwhile` is called only if a server has to be started, while it starts.
        """
        from morrow.flows.orchestration.connection import connected
        from morrow.flows.servers.process import ServerError

        if not self._tried:
            self._tried = True
            try:
                self._stack.enter_context(connected(meanwhile))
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
