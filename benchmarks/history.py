"""A first and a second night of the `battery` template, with its year of data and with ten such years."""

import os
import tempfile
from pathlib import Path

import pandas as pd

import morrow
from benchmarks.measure import Figure, in_fresh_process
from morrow.flows.jobs.init import init_from_template

NIGHTS = {"first": "2013-12-11", "second": "2013-12-12"}


def run(quick: bool) -> list[Figure]:
    years, figures = 3 if quick else 10, []
    with tempfile.TemporaryDirectory() as name:
        short, long = (_site(Path(name, str(count)), count) for count in (1, years))
        for night, day in NIGHTS.items():
            (_, seconds, gigabytes), (_, more_seconds, more_gigabytes) = (
                in_fresh_process(_plan, path, day) for path in (short, long)
            )
            figures += [
                Figure(f"the {night} night, with a year of history", seconds, "s"),
                Figure(f"  with {years} years: time", more_seconds / seconds, "×", at_most=1.2 * years),
                Figure("  memory", more_gigabytes / gigabytes, "×", at_most=1.2 * years),
            ]
    return figures


def _site(folder: Path, years: int) -> Path:
    path = init_from_template(folder, "battery")
    (file,) = folder.glob("*.parquet")
    year = pd.read_parquet(file)
    earlier = (year.assign(time=year["time"] - pd.Timedelta(days=365 * back)) for back in range(years))
    pd.concat(earlier).sort_values("time").to_parquet(file, index=False)
    return path


def _plan(path: Path, day: str) -> None:
    os.environ["MORROW_HOME"] = str(path.parent / "workspace")
    morrow.plan(morrow.load_site(path, cache=True), day, solver="highs")
