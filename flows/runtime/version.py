"""Which Morrow made a result."""

import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path


@cache
def commit() -> str | None:
    """The commit, if Morrow runs from a clone of its repository."""
    root = Path(__file__).resolve().parents[2]
    if not (root / ".git").exists():
        return None
    try:
        asked = subprocess.run(
            ["git", "rev-parse", "HEAD"], cwd=root, capture_output=True, text=True, timeout=5
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return asked.stdout.strip() if asked.returncode == 0 else None


@cache
def version() -> str:
    return metadata.version("morrow")


def described_version() -> str:
    return version() + (f", commit {found[:7]}" if (found := commit()) else "")
