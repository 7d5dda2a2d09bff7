"""One site of a fleet: what a worker is sent, and what it sends back."""

import functools
import gc
import os
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from morrow.data.errors import InputError, MorrowError
from morrow.flows.jobs.requests import Request
from morrow.flows.orchestration.running import rewritten, run_job, with_faults
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.workspace import folder_name
from morrow.flows.site.definition import load_site
from morrow.flows.tracking.record import Record
from morrow.flows.tracking.records import record_of

_one_at_a_time = threading.Lock()  # Pyomo's compiler is not safe in threads, and a worker may have several
_freeze_once = functools.cache(gc.freeze)


@dataclass(frozen=True)
class Order:
    request: Request
    name: str
    path: Path
    overrides: tuple[str, ...]
    out: Path | None
    workspace: Path
    track: bool
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Delivery:
    """A summary and a record are small, so no dataset or plan piles up in the process that collects them."""

    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    record: Record | None = None
    started: float = 0.0


def fulfil(order: Order) -> Delivery:
    os.environ["MORROW_HOME"] = str(order.workspace)
    with _one_at_a_time:
        started = time.time()
        try:
            outcome = run_job(load_site(order.path, order.overrides), order.request, order.out)
            if order.faults:
                outcome = rewritten(with_faults(outcome, order.faults))
            return Delivery(outcome.summary, None, record_of(outcome) if order.track else None, started)
        except MorrowError as error:
            return Delivery(error=hide_credentials(str(error)))
        except Exception as error:
            return Delivery(error=describe(error))
        finally:
            _collect_garbage()


def _collect_garbage() -> None:
    """A site leaves large arrays in cycles. What survives the first is libraries, and not searched again."""
    gc.collect()
    _freeze_once()


def refuse_equal_names(sites: Sequence[tuple[str, Path]]) -> None:
    """Names that differ only in case are equal too, as they are to some file systems."""
    seen: dict[str, Path] = {}
    for name, path in sites:
        if (key := folder_name(name).casefold()) in seen:
            raise InputError(f"{seen[key]} and {path} are both named {name!r}. Give each site its own name.")
        seen[key] = path
