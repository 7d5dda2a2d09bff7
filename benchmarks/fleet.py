"""A second night of 10 and 100 battery sites on two workers, tracked, from the command line."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.measure import Figure
from morrow.flows.jobs.init import init_from_template

FIRST_NIGHT, DAY, THIRD_NIGHT = "2013-06-11", "2013-06-12", "2013-06-13"
WORKERS = 2


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    worker_gb: float


def run(quick: bool) -> list[Figure]:
    few, many = (2, 8) if quick else (10, 100)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sites = [_site(folder, number) for number in range(many)]
        cold = _plan(sites, folder, FIRST_NIGHT)  # fills the forecasts' cache, and creates both databases
        large = _plan(sites, folder, DAY)
        small = _plan(sites[-few:], folder, THIRD_NIGHT)
    per_site = (large.seconds / many) / (small.seconds / few)
    return [
        Figure(f"{many} sites, their first night", cold.seconds, "s"),
        Figure(f"{few} sites", small.seconds, "s"),
        Figure(f"{many} sites", large.seconds, "s", at_most=None if quick else 90),
        Figure(f"{many} sites, CPU time of all processes", large.cpu_seconds, "s"),
        Figure("each further site", (large.seconds - small.seconds) / (many - few), "s"),
        Figure("each further site, CPU time", (large.cpu_seconds - small.cpu_seconds) / (many - few), "s"),
        Figure(f"time per site, {many} over {few}", per_site, "×", at_most=1.1),
        Figure(f"peak memory of a worker, {many} sites", large.worker_gb, "GB"),
        Figure(f"the same, {many} over {few}", large.worker_gb / small.worker_gb, "×", at_most=1.15),
    ]


def _site(folder: Path, number: int) -> Path:
    """The `battery` template, with a roof, a load and a battery of its own size. The prices are alike."""
    path = init_from_template(folder / f"site{number}", "battery", name=f"site{number}")
    text = path.read_text(encoding="utf-8")
    for old, new in {
        'kind = "load"': f'kind = "load"\nscale = {1 + number / 100}',
        "capacity_kw = 100": f"capacity_kw = {100 + number}\nscale = {1 + number / 100}",
        "capacity_kwh = 100": f"capacity_kwh = {100 + number}",
    }.items():
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def _plan(sites: list[Path], folder: Path, day: str) -> Measured:
    out = folder / f"out{len(sites)}"
    command = [sys.executable, "-m", "morrow", "plan", *map(str, sites), "--day", day]
    command += ["--workers", str(WORKERS), "--solver", "highs", "--out", str(out)]
    elsewhere = ("PREFECT_API_URL", "MLFLOW_TRACKING_URI")
    environment = {name: value for name, value in os.environ.items() if name not in elsewhere}
    environment["MORROW_HOME"] = str(folder / "workspace")
    started, worker_bytes, cpu_seconds = time.perf_counter(), 0, {}
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                for each in (process, *process.children(recursive=True)):
                    cpu_seconds[each.pid] = sum(each.cpu_times()[:2])
                    if "--multiprocessing-fork" in each.cmdline():
                        worker_bytes = max(worker_bytes, each.memory_info().rss)
            time.sleep(0.25)
    seconds = time.perf_counter() - started
    statuses = {site["status"] for site in json.loads((out / "summary.json").read_bytes())["sites"]}
    if statuses != {"ok"}:
        raise RuntimeError(f"not every site was planned in full: {statuses}")
    return Measured(seconds, sum(cpu_seconds.values()), worker_bytes / 1e9)
