"""What tracking adds to a command when no server runs, so that it has to start Prefect's."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Figure, timed
from morrow.flows.jobs.init import init_from_template


def run(quick: bool) -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        site = init_from_template(Path(name) / "site", "battery")
        first = timed(_plan, site)[1]  # creates both databases, and fills the forecasts' cache
        tracked, untracked = (
            min(timed(_plan, site, *flags)[1] for _ in range(1 if quick else 3))
            for flags in ((), ("--no-track",))
        )
    return [
        Figure("morrow plan, in a new workspace", first, "s"),
        Figure("morrow plan --no-track", untracked, "s"),
        Figure("what tracking adds", tracked - untracked, "s", at_most=8),
    ]


def _plan(site: Path, *flags: str) -> None:
    environment = {**os.environ, "MORROW_HOME": str(site.parent / "workspace")}
    for server in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
        environment.pop(server, None)
    command = [sys.executable, "-m", "morrow", "plan", str(site), *flags]
    subprocess.run(command, env=environment, capture_output=True, check=True)
