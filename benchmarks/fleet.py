"""A second night of 100 and 1,000 battery sites on two workers, tracked. It needs 25 GB of disk."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.measure import Figure
from benchmarks.support.trees import environment
from morrow.flows.jobs.init import init_from_template

FIRST_NIGHT, DAY = "2013-06-11", "2013-06-12"
KINDS = 10  # of roof and load
WORKERS = 2


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    worker_gb: float
    collector_gb: float


def run(quick: bool) -> list[Figure]:
    few, many = (2, 8) if quick else (100, 1000)
    with tempfile.TemporaryDirectory() as name:
        folder, kinds = Path(name), min(few, KINDS)
        sites = [battery_site(folder, number) for number in range(few + many)]
        cold = _plan(sites[:kinds], folder, FIRST_NIGHT)  # also creates both databases
        # A first night of them all would take hours, so each gets the cache of the site that it repeats.
        caches = folder / "workspace" / "sites"
        for number in range(kinds, len(sites)):
            shutil.copytree(caches / f"site{number % kinds}", caches / f"site{number}")
        os.sync()  # else the disk would still be writing the copies
        small, large = _plan(sites[:few], folder, DAY), _plan(sites[few:], folder, DAY)
    return [
        Figure(f"{kinds} sites, their first night", cold.seconds, "s"),
        Figure(f"{few} sites, their second night", small.seconds, "s", at_most=None if quick else 90),
        Figure("  CPU time of all processes", small.cpu_seconds, "s"),
        Figure("  peak memory of a worker", small.worker_gb, "GB"),
        Figure("  and of the process that collects", small.collector_gb, "GB"),
        Figure(f"{many:,} sites", large.seconds, "s"),
        Figure(f"  against {few}: time", large.seconds / small.seconds, "×", at_most=1.1 * many / few),
        Figure("  a worker's memory", large.worker_gb / small.worker_gb, "×", at_most=1.15),
        Figure(
            "  the collecting process's memory", large.collector_gb / small.collector_gb, "×", at_most=1.15
        ),
    ]


def battery_site(folder: Path, number: int) -> Path:
    """The `battery` template, with its own copy of the data, and a battery of its own size."""
    path = init_from_template(folder / f"site{number}", "battery", name=f"site{number}")
    text = path.read_text(encoding="utf-8")
    for old, new in {
        'kind = "load"': f'kind = "load"\nscale = {1 + number % KINDS / 100}',
        "capacity_kw = 100": f"capacity_kw = {100 + number % KINDS}\nscale = {1 + number % KINDS / 100}",
        "capacity_kwh = 100": f"capacity_kwh = {100 + number / 10}",
    }.items():
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def _plan(sites: list[Path], folder: Path, day: str) -> Measured:
    out = folder / f"out{len(sites)}"
    command = [sys.executable, "-m", "morrow", "plan", *map(str, sites), "--day", day]
    command += ["--workers", str(WORKERS), "--solver", "highs", "--out", str(out)]
    started, worker_bytes, own_bytes, cpu_seconds = time.perf_counter(), 0, 0, {}
    with psutil.Popen(command, env=environment(folder / "workspace"), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                own_bytes = max(own_bytes, process.memory_info().rss)
                for each in (process, *process.children(recursive=True)):
                    cpu_seconds[each.pid] = sum(each.cpu_times()[:2])
                    if "--multiprocessing-fork" in each.cmdline():
                        worker_bytes = max(worker_bytes, each.memory_info().rss)
            time.sleep(0.5)
    seconds = time.perf_counter() - started
    statuses = {site["status"] for site in json.loads((out / "summary.json").read_bytes())["sites"]}
    if statuses != {"ok"}:
        raise RuntimeError(f"not every site was planned in full: {statuses}")
    return Measured(seconds, sum(cpu_seconds.values()), worker_bytes / 1e9, own_bytes / 1e9)
