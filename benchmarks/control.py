"""How long `replan` takes for one step: in a back-test, and in the warm loop of a live plant."""

import os
import time
from datetime import date
from statistics import median

import numpy as np

from benchmarks.emhass_loop import CONFIG, FEE
from benchmarks.measure import Figure, reference_site, timed
from benchmarks.support.emhass_process import ask_emhass
from morrow.data.clock import DAY
from morrow.evaluation.backtest.replay import observed_during
from morrow.flows.jobs.ingest import ingest
from morrow.flows.live.service import simulation
from morrow.flows.site.definition import load_site
from morrow.forecasting.forecaster import Forecaster
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan

FIRST = date(2019, 5, 6)
NAMES = ("pv", "load", "spot")


def run(quick: bool) -> list[Figure]:
    days = 2 if quick else 7
    live_ms = _live_ms()
    figures = [
        Figure("depot: CPU time of a step of replan in a back-test", _back_test_ms(days), "ms", at_most=20),
        Figure("aargau: a decision of the live loop, 48 h ahead, the median", live_ms, "ms", at_most=33),
    ]
    if os.environ.get("EMHASS_PYTHON"):
        peer_ms = _emhass_ms(2 if quick else 8)
        figures += [
            Figure("  a warm call of EMHASS, the median", peer_ms, "ms"),
            Figure("  times faster", peer_ms / live_ms, "×", at_least=100),
        ]
    return figures


def _plans(name: str, days: int, horizon: str = "48h") -> list[tuple[Plan, dict]]:
    site = load_site(reference_site(name), [f"plan.horizon={horizon}"])
    dataset = ingest(site)
    forecaster = Forecaster(dataset, site.plant.series_names)
    planner = Planner(site.plant, site.plan, site.clock, "highs")
    outlooks = [forecaster.issue(FIRST + k * DAY, site.plan.horizon) for k in range(days)]
    return [
        (planner.plan(each, site.plant.initial_state()), observed_during(dataset, each)) for each in outlooks
    ]


def _back_test_ms(days: int) -> float:
    plans = _plans("depot", days)
    started = time.process_time()
    steps = sum(
        len(run_plan(plan, "replan", came, plan.inputs.first_day_steps).problem) for plan, came in plans
    )
    return 1000 * (time.process_time() - started) / steps


def _live_ms() -> float:
    """The whole turn of `morrow run --simulate`: it also settles the step before, and keeps the record."""
    site, seconds = load_site(reference_site("aargau")), []
    with simulation(site, site.clock.midnight(FIRST), 1, np.inf, "highs") as (loop, stop):
        loop.prepare()
        while loop.clock.now() < stop:
            sent, took = timed(loop.decide)
            assert sent["status"] == "ok", sent["warnings"]
            seconds.append(took)
            loop.clock.wait_until(loop.clock.now() + site.clock.step)
    return 1000 * median(seconds)


def _emhass_ms(calls: int) -> float:
    """For the same plant and horizon, from noon on. The first call is cold, and left out."""
    ((plan, came),) = _plans("aargau", 1, "72h")
    points, windows = plan.outlook.points, []
    for step in range(48, 48 + calls):
        pv, load, spot = (np.append(came[name][step], points[name][step + 1 : step + 192]) for name in NAMES)
        windows.append({"pv": list(pv), "load": list(load), "buy": list(spot + FEE), "sell": list(spot)})
    (turns,) = ask_emhass([{"minutes": 15, "config": CONFIG, "windows": windows}])
    return 1000 * float(np.median(turns[1:, 2]))
