"""What a user waits for, beside the first release: wall times, in one run."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.fleet import DAY, FIRST_NIGHT, battery_site
from benchmarks.measure import SITES, Figure, reference_site
from benchmarks.support.trees import PRESENT, Tree, released

# Both trees have these functions.
_MANY_COMPONENTS = """
import pathlib, benchmarks.measure, benchmarks.scheduling as here
benchmarks.measure.SITES = pathlib.Path({sites!r})
print(here._many_sites_in_one({count}))
"""
_MICROGRID = """
import datetime, morrow
from benchmarks.support.planning import outlooks, timed_plan
site = morrow.load_site({site!r})
print(timed_plan(site, *outlooks(site, [datetime.date(2024, 5, 22)]))[1])
"""


def run(quick: bool) -> list[Figure]:
    release, repeats = released(), 1 if quick else 3

    def both(
        name: str, measure: Callable[[Tree, Path], float], unit: str = "s", **limit: float
    ) -> list[Figure]:
        values = []
        for tree in (release, PRESENT):
            with tempfile.TemporaryDirectory() as folder:
                values.append(measure(tree, Path(folder)))
        return [Figure(f"{name}: the release", values[0], unit), Figure("  now", values[1], unit, **limit)]

    def district(tree: Tree, folder: Path) -> float:
        command = "plan", reference_site("district"), "--day", "2024-05-22", "--no-track"
        return tree.seconds(*command, workspace=folder, repeats=repeats)

    def second_night(tree: Tree, folder: Path) -> float:
        command = "plan", reference_site("aargau"), "--no-track", "--day"
        return [tree.seconds(*command, day, workspace=folder) for day in ("2019-12-02", "2019-12-03")][1]

    def tracking(tree: Tree, folder: Path) -> float:
        command = "plan", reference_site("district"), "--day", "2024-05-22"
        tree.seconds(*command, workspace=folder)  # creates both databases
        return tree.seconds(*command, workspace=folder, repeats=repeats) - district(tree, folder)

    def fleet(tree: Tree, folder: Path) -> float:
        command = "plan", *(battery_site(folder, k) for k in range(2 if quick else 10)), "--solver", "highs"
        return [tree.seconds(*command, "--day", day, workspace=folder) for day in (FIRST_NIGHT, DAY)][1]

    def components(tree: Tree, folder: Path) -> float:
        scripts = (_MANY_COMPONENTS.format(sites=str(SITES), count=count) for count in (4, 40))
        few, many = (
            min(float(tree.run("-c", each, workspace=folder)) for _ in range(repeats)) for each in scripts
        )
        return many / few

    def microgrid(tree: Tree, folder: Path) -> float:
        tree.seconds("init", folder / "site", "--template", "microgrid", workspace=folder)
        return float(tree.run("-c", _MICROGRID.format(site=str(folder / "site")), workspace=folder))

    return [
        *both("morrow plan --no-track, the district", district, at_most=2.5),
        *both("the same for aargau's second night", second_night),
        *both("what tracking adds, with no server running", tracking, at_most=8),
        *both("a small fleet's second night, tracked", fleet),
        *both("160 components against 16", components, "×", at_most=15),
        *both("planning the microgrid template", microgrid, at_most=3),
        *back_test(release, "2024-03-28" if quick else "2024-11-30"),
    ]


def back_test(release: Tree, last: str) -> list[Figure]:
    def measured(tree: Tree, workers: int) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as name:
            site, out = reference_site("belgium-committed"), Path(name, "out")
            command = "backtest", site, "--from", "2024-03-01", "--to", last, "--no-track", "--out", out
            seconds = tree.seconds(*command, "--workers", workers, workspace=Path(name))
            return seconds, json.loads((out / "summary.json").read_bytes())["results"][0]["cost"]

    (alone, cost_then), (shared, _), (now, cost) = (
        measured(release, 1),
        measured(release, 2),
        measured(PRESENT, 2),
    )
    return [
        Figure(f"belgium-committed until {last}: the release, in one process", alone, "s"),
        Figure("  the release, on two workers", shared, "s"),
        Figure("  now, on two workers", now, "s"),
        Figure("  times faster than the release in one process", alone / now, "×", at_least=3),
        Figure("  its cost with the release", cost_then, "EUR"),
        Figure("  and now, with other forecasts and controls", cost, "EUR"),
    ]
