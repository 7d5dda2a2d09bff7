"""Where Morrow keeps its state: `$MORROW_HOME`, or `.morrow` in the current folder."""

import errno
import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from morrow.data.errors import MorrowError

_LONGEST_FOLDER_BYTES = 100
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|summary\.json|report\.html", re.IGNORECASE)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WorkspaceError(MorrowError):
    """The workspace is full, read-only or otherwise cannot be written."""


def workspace() -> Path:
    return Path(os.environ.get("MORROW_HOME") or ".morrow").expanduser().absolute()


def site_folder(name: str) -> Path:
    return workspace() / "sites" / folder_name(name)


def folder_name(name: str) -> str:
    """The name itself if any file system takes it as one folder; else a similar one with a hash."""
    safe_name = re.sub(r"[^\w .,()+&-]+", "-", name).strip(" .-")
    safe_name = safe_name.encode()[:_LONGEST_FOLDER_BYTES].decode(errors="ignore")
    if safe_name == name and name and not _RESERVED.fullmatch(name):
        return name
    return f"{safe_name.replace('.', '-') or 'site'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


@contextmanager
def writing_to_workspace(path: Path) -> Iterator[None]:
    """Turn the system's error into a message that says where, and what to do."""
    try:
        yield
    except OSError as error:
        raise WorkspaceError(cannot_write(path, error)) from None


def cannot_write(path: Path, error: OSError) -> str:
    advice = "Free some space there" if error.errno in _FULL else "Make it writable for this user"
    return (
        f"cannot write to {path}: {error.strerror or error}. "
        f"{advice}, or set MORROW_HOME to another workspace than {workspace()}."
    )
