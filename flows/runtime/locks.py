"""Whether another process is still at work. Its lock ends with it, however it ends."""

import sys
from pathlib import Path

from filelock import FileLock, Timeout


def is_held(lock: Path) -> bool:
    if not lock.exists():
        return False
    try:
        with FileLock(lock, timeout=0.2):  # long enough for another process that only looks
            return False
    except Timeout:
        return True
    except OSError:  # a monitor that may only read, or a read-only disk
        return _is_held_for_a_reader(lock)


def _is_held_for_a_reader(lock: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
