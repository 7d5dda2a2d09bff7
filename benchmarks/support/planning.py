"""Forecasting ahead of the clock, so that a benchmark times the planning alone."""

from collections.abc import Iterable
from datetime import date

from benchmarks.measure import timed
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import Site
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.outlook import Outlook
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan


def outlooks(site: Site, days: Iterable[date]) -> list[Outlook]:
    forecaster = Forecaster(ingest(site), site.plant.series_names)
    return [forecaster.issue(day, site.plan.horizon) for day in days]


def timed_plan(site: Site, outlook: Outlook, repeats: int = 1) -> tuple[Plan, float]:
    """The plan by HiGHS, and the least seconds to build, solve and check it."""

    def plan() -> Plan:
        return Planner(site.plant, site.plan, site.clock, "highs").plan(outlook, site.plant.initial_state())

    made, seconds = min((timed(plan) for _ in range(repeats)), key=lambda run: run[1])
    assert made.fallback is None, made.fallback
    return made, seconds
