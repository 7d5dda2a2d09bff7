"""The `home` template: how long a plan takes, and what a month of `replan` saves against the rule."""

import tempfile
import time
from datetime import date
from pathlib import Path

import morrow
from benchmarks.measure import Figure
from benchmarks.support.planning import outlooks, timed_plan
from morrow.flows.site.templates import template_files


def home(folder: Path) -> morrow.Site:
    for name, content in template_files("home").items():
        (folder / name).write_bytes(content)
    return morrow.load_site(folder)


def seconds_to_plan(site: morrow.Site, quick: bool) -> list[float]:
    """The processor time to build, solve and check a plan, on a day of each month."""
    seconds = []
    for outlook in outlooks(site, [date(2013, month, 12) for month in range(2, 13, 6 if quick else 1)]):
        started = time.process_time()
        timed_plan(site, outlook)
        seconds.append(time.process_time() - started)
    return seconds


def run(quick: bool) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        site = home(Path(folder))
        seconds = seconds_to_plan(site, quick)
        last = date(2013, 3, 3 if quick else 31)
        tested = morrow.backtest(site, date(2013, 3, 1), last, solver="highs", workers=1)
    runs = {each["name"]: each for each in tested.results}
    replan, rule = tested.results[0], runs["rule"]
    return [
        Figure(
            f"48 h in 15-minute steps, the slowest of {len(seconds)} plans", max(seconds), "CPU s", at_most=2
        ),
        Figure(f"{last.day} days of March: the rule", rule["cost"], "USD"),
        Figure("  replan", replan["cost"], "USD", at_most=rule["cost"]),
        Figure("  perfect", runs["perfect"]["cost"], "USD"),
        Figure("  comfort that replan loses", replan["discomfort_kh"], "K·h", at_most=1e-3),
        Figure("  energy that it leaves unserved", replan["unserved_kwh"], "kWh", at_most=1e-3),
    ]
