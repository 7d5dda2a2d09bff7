"""How a command finds the servers that another process runs in this workspace."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from morrow.data.store.atomic import write_text
from morrow.flows.runtime.locks import is_held


@contextmanager
def announcing(file: Path, address: str) -> Iterator[None]:
    """The address counts for as long as this block lasts. Of two servers, the first is the one announced."""
    with ExitStack() as stack:
        with suppress(Timeout):
            stack.enter_context(FileLock(_lock(file), timeout=1))
            write_text(file, address)
        yield


def announced(file: Path) -> str | None:
    with suppress(OSError):
        return file.read_text(encoding="utf-8", errors="replace") if is_held(_lock(file)) else None
    return None


def _lock(file: Path) -> Path:
    return file.with_name(f"{file.name}.lock")
