"""Runs whose process was killed. Prefect would show them as running for ever.

A run holds a lock while it lives, and leaves a mark beside it until it has ended in good order.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import UUID

from filelock import FileLock
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from morrow.flows.runtime.locks import is_held
from morrow.flows.runtime.workspace import workspace

KILLED = "Its process was killed, or the machine stopped."


@contextmanager
def alive(run_id: str) -> Iterator[None]:
    mark = _folder() / f"{run_id}.run"
    with ExitStack() as stack:
        with suppress(OSError):  # the job itself will tell of a workspace that cannot be written
            _folder().mkdir(parents=True, exist_ok=True)
            stack.callback(_forget, mark)
            stack.enter_context(FileLock(mark.with_suffix(".lock")))
            mark.touch()
            stack.callback(mark.unlink, missing_ok=True)
        yield


def is_alive(run_id: UUID) -> bool:
    return is_held(_folder() / f"{run_id}.lock")


def close_abandoned_runs(*, spare_served: bool = False) -> None:
    """With `spare_served`, a deployment's run is left to the runner, which also raises the alarm."""
    for mark in _folder().glob("*.run"):
        with suppress(Exception):  # the next command tries again
            if is_alive(run_id := UUID(mark.stem)):
                continue
            if not mark.exists():  # it ended just now, and looking at its lock has made that anew
                _forget(mark)
                continue
            with get_client(sync_client=True) as client, suppress(ObjectNotFound):
                run = client.read_flow_run(run_id)
                if not (run.state and run.state.is_final()):
                    if spare_served and run.deployment_id:
                        continue
                    client.set_flow_run_state(run_id, Crashed(message=KILLED), force=True)
                _close_tasks(client, run_id)
            _forget(mark)


def _close_tasks(client: SyncPrefectClient, run_id: UUID) -> None:
    of_run = FlowRunFilter.model_validate({"id": {"any_": [run_id]}})
    for task in client.read_task_runs(flow_run_filter=of_run):
        if not (task.state and task.state.is_final()):
            client.set_task_run_state(task.id, Crashed(message=KILLED), force=True)


def _folder() -> Path:
    return workspace() / "prefect" / "running"


def _forget(mark: Path) -> None:
    with suppress(OSError):
        mark.unlink(missing_ok=True)
        mark.with_suffix(".lock").unlink(missing_ok=True)
