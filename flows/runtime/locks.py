"""Whether another process is still at work. Its lock ends with it, however it ends."""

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
