"""The live loop on two templates: in simulated time, with readings through Mosquitto."""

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
MINUTE = pd.Timedelta(minutes=1)
NOISE = 0.15  # of a reading, around its step's mean


def run(quick: bool) -> list[Figure]:
    if not shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin"):
        raise Skipped("needs Mosquitto")
    timed, _, timed_gb = in_fresh_process(_decisions, "home", 60 if quick else 300, 5 * MINUTE)
    long, _, long_gb = in_fresh_process(_decisions, "battery", 300 if quick else 10_000, MINUTE / 2)
    seconds, megabytes, fifth = timed.loc[~timed["planned"], "seconds"], long["megabytes"], len(long) // 5
    return [
        Figure(
            f"{len(timed):,} decisions for the home template: the median, in CPU time", seconds.median(), "s"
        ),
        Figure("  the slowest", seconds.max(), "s", at_most=1),
        Figure("  the slowest that also made a new plan", timed.loc[timed["planned"], "seconds"].max(), "s"),
        Figure("  peak memory", 1000 * timed_gb, "MB", at_most=500),
        Figure(
            f"{len(long):,} decisions for the battery template: peak memory",
            1000 * long_gb,
            "MB",
            at_most=500,
        ),
        Figure("  with the status ok", 100 * long["ok"].mean(), "%", at_least=100),
        Figure(
            "  memory in the last fifth, against the second",
            megabytes[-fifth:].median() / megabytes[fifth : 2 * fifth].median(),
            "×",
            at_most=1.05,
        ),
    ]


def _decisions(template: str, count: int, every: pd.Timedelta) -> pd.DataFrame:
    """The time includes the hourly reloading of the site's files, which a real loop does on the side."""
    with (
        tempfile.TemporaryDirectory() as name,
        Broker(Path(name)) as broker,
        closing(Device(broker)) as device,
    ):
        os.environ["MORROW_HOME"] = name
        path = init_from_template(Path(name) / template, template)
        history, text = ingest(load_site(path)).frame, path.read_text()
        sensors = [series for series in ("pv", "load") if series in history]
        for series in sensors:
            text = text.replace(
                f"[series.{series}]", f'[series.{series}]\nlink = "house"\ntopic = "{series}"\n'
            )
        text += (
            f'\n[link.house]\nkind = "mqtt"\nurl = "{broker.url}"\n[live]\nlink = "house"\nmode = "control"\n'
        )
        path.write_text(text)
        site, clock, random = load_site(path), SimulatedClock(START), np.random.default_rng(0)
        rows, plan = [], None
        with live_loop(site, "highs", clock) as loop:
            for _ in range(count):
                for series in sensors:
                    mean_kw = history[series].asof(clock.now()) / site.series[series].scale
                    device.publish(series, mean_kw * random.uniform(1 - NOISE, 1 + NOISE))
                started = time.process_time()
                decision = loop.decide()
                seconds, megabytes = time.process_time() - started, psutil.Process().memory_info().rss / 1e6
                rows.append((seconds, megabytes, decision["plan"] != plan, decision["status"] == "ok"))
                plan = decision["plan"]
                device.all_heard()
                clock.wait_until(clock.now() + every)
    return pd.DataFrame(rows, columns=["seconds", "megabytes", "planned", "ok"])
