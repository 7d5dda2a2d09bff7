"""Where Morrow keeps its state: `$MORROW_HOME`, or `.morrow` in the current folder."""

import errno
import hashlib
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from morrow.data.errors import InputError, MorrowError

KEEP_DAYS = "MORROW_KEEP_DAYS"
MOST_KEEP_DAYS = 36_500
_LONGEST_FOLDER_BYTES = 100
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|summary\.json|report\.html", re.IGNORECASE)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_UNWRITABLE = (errno.EROFS, errno.EACCES, errno.EPERM, errno.ENOTDIR, errno.EISDIR, errno.EEXIST)
_LEAST_FREE_BYTES = 6_000_000  # one plan with its report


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


def days_in(folder: Path, suffix: str = "") -> list[date]:
    """The days that name something in a folder, newest first."""
    days = []
    for path in folder.glob(f"????-??-??{suffix}"):
        with suppress(ValueError):
            days.append(date.fromisoformat(path.name.removesuffix(suffix)))
    return sorted(days, reverse=True)


@contextmanager
def writing_to_workspace(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message that says where, and what to do."""
    try:
        yield
    except OSError as error:
        if error.errno not in (*_FULL, *_UNWRITABLE):
            raise
        raise WorkspaceError(cannot_write(Path(error.filename or path), error)) from None


def cannot_write(path: Path, error: OSError) -> str:
    mend = "Free some space there" if error.errno in _FULL else "Make it a folder that this user may write"
    inside = path.absolute().is_relative_to(workspace())
    other = "set MORROW_HOME to another workspace" if inside else "choose another place"
    return f"cannot write to {path}: {error.strerror or error}. {mend}, or {other}."


def storage_problem(folder: Path) -> str | None:
    """Why nobody could write a plan there, if so. It writes nothing, since a monitor may only read."""
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        if hasattr(os, "statvfs") and os.statvfs(nearest).f_flag & os.ST_RDONLY:
            code = errno.EROFS
        elif not nearest.stat().st_mode & stat.S_IWUSR and not os.access(nearest, os.W_OK):
            code = errno.EACCES
        elif shutil.disk_usage(nearest).free < _LEAST_FREE_BYTES:
            code = errno.ENOSPC
        else:
            return None
    except OSError as error:
        return cannot_write(folder, error)
    return cannot_write(nearest, OSError(code, os.strerror(code)))


def keep_days() -> int | None:
    """How long plans, runs and logs are kept; None for ever."""
    text = os.environ.get(KEEP_DAYS, "").strip()
    if text and not (text.isdecimal() and 1 <= int(text) <= MOST_KEEP_DAYS):
        raise InputError(f"{KEEP_DAYS}: {text!r} is not a number of days from 1 to {MOST_KEEP_DAYS}.")
    return int(text) if text else None
