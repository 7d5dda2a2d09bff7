"""How long `replan` takes for one step: in a back-test, and in the warm loop of a live plant."""

import time
from datetime import date
from statistics import median

from benchmarks.measure import Figure, reference_site
from morrow.data.clock import DAY
from morrow.evaluation.backtest.replay import observed_during
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import load_site
from morrow.forecasting.forecaster import Forecaster
from morrow.optimization.control.closed_loop import ClosedLoop, before
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan

FIRST = date(2019, 5, 6)


def run(quick: bool) -> list[Figure]:
    days = 2 if quick else 7
    return [
        Figure("depot: CPU time of a step of replan in a back-test", _back_test_ms(days), "ms", at_most=20),
        Figure("aargau: CPU time of a live decision, 48 h ahead, the median", _live_ms(), "ms", at_most=33),
    ]


def _plans(name: str, days: int) -> list[tuple[Plan, dict]]:
    site = load_site(reference_site(name))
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
    ((plan, came),) = _plans("aargau", 1)
    loop, seconds = ClosedLoop(plan), []
    for step in range(plan.inputs.first_day_steps):
        started = time.process_time()
        loop.decide(step, before(plan, came, step))
        seconds.append(time.process_time() - started)
        loop.advance(step, came)
    return 1000 * median(seconds)
