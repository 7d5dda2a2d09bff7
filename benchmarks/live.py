"""A week of the live loop on the `home` template: in simulated time, with readings through Mosquitto."""

import os
import shutil
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.measure import Figure, Skipped, in_fresh_process
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.init import init_from_template
from morrow.flows.live.service import live_loop
from morrow.flows.live.timing import SimulatedClock
from morrow.flows.site.definition import load_site
from tests.data.links.servers import Broker, Device

START = pd.Timestamp("2013-03-04", tz="America/Denver").tz_convert("UTC")
EVERY = pd.Timedelta(minutes=1)
SENSORS = ("pv", "load")
NOISE = 0.15  # of a reading, around its step's mean


def run(quick: bool) -> list[Figure]:
    if not shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin"):
        raise Skipped("needs Mosquitto")
    with tempfile.TemporaryDirectory() as name:
        path = init_from_template(Path(name) / "home", "home")
        site = load_site(path)
        frame = ingest(site).frame.loc[START:]
        readings = pd.DataFrame({series: frame[series] / site.series[series].scale for series in SENSORS})
        made, _, gigabytes = in_fresh_process(_decisions, path, readings, 300 if quick else 10_000)
    seconds, megabytes, fifth = made.loc[~made["planned"], "seconds"], made["megabytes"], len(made) // 5
    growth = megabytes[-fifth:].median() / megabytes[fifth : 2 * fifth].median()
    return [
        Figure(f"{len(made):,} decisions: the median, in CPU time", seconds.median(), "s"),
        Figure("  the slowest", seconds.max(), "s", at_most=1),
        Figure("  the slowest that also made a new plan", made.loc[made["planned"], "seconds"].max(), "s"),
        Figure("  with the status ok", 100 * made["ok"].mean(), "%", at_least=100),
        Figure("  memory, the median", megabytes.median(), "MB"),
        Figure("  its peak", 1000 * gigabytes, "MB", at_most=500),
        Figure("  in the last fifth, against the second", growth, "×", at_most=1.05),
    ]


def _decisions(path: Path, readings: pd.DataFrame, count: int) -> pd.DataFrame:
    """The time includes the hourly reloading of the site's files, which a real loop does on the side."""
    os.environ["MORROW_HOME"] = str(path.parent / "workspace")
    with Broker(path.parent) as broker, closing(Device(broker)) as device:
        text = path.read_text(encoding="utf-8")
        for series in SENSORS:
            text = text.replace(
                f"[series.{series}]", f'[series.{series}]\nlink = "house"\ntopic = "{series}"\n'
            )
        text += (
            f'\n[link.house]\nkind = "mqtt"\nurl = "{broker.url}"\n[live]\nlink = "house"\nmode = "control"\n'
        )
        path.write_text(text, encoding="utf-8")
        clock, random = SimulatedClock(START), np.random.default_rng(0)
        rows, plan = [], None
        with live_loop(load_site(path), "highs", clock) as loop:
            for _ in range(count):
                for series in SENSORS:
                    mean_kw = readings[series].asof(clock.now())
                    device.publish(series, mean_kw * random.uniform(1 - NOISE, 1 + NOISE))
                started = time.process_time()
                decision = loop.decide()
                seconds, megabytes = time.process_time() - started, psutil.Process().memory_info().rss / 1e6
                rows.append((seconds, megabytes, decision["plan"] != plan, decision["status"] == "ok"))
                plan = decision["plan"]
                device.all_heard()
                clock.wait_until(clock.now() + EVERY)
    return pd.DataFrame(rows, columns=["seconds", "megabytes", "planned", "ok"])
