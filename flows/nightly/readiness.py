"""What stands between a site and a sound plan: asked by each night, and by `morrow serve` ahead of it."""

import logging
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from morrow.data.clock import DAY, HOUR
from morrow.data.dataset import Dataset
from morrow.data.errors import MorrowError
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.plan import require_plant
from morrow.flows.outputs.integrity import damaged_files
from morrow.flows.outputs.publishing import FURTHEST_DAYS, plan_folder, published_days
from morrow.flows.outputs.results import PLAN
from morrow.flows.runtime.credentials import describe
from morrow.flows.runtime.workspace import site_folder, storage_problem
from morrow.flows.site.definition import Site
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.optimization.planner import Planner

STALE = timedelta(hours=48)  # measurements older than this at the issue time degrade the night
logger = logging.getLogger("morrow")


def faults_of_inputs(site: Site, dataset: Dataset, day: date) -> list[str]:
    """Each of these degrades the night that plans `day`."""
    issued_at = site.clock.issue_time(day)
    return [
        *_stale_series(site, dataset, issued_at),
        *_absent_series(site, dataset, day, issued_at),
        *_damaged_start(site, day),
    ]


def warn_of_obstacles(site: Site) -> None:
    """Try all that the next night needs and that can be tried now, short of forecasting and solving."""
    now = pd.Timestamp.now("UTC")
    try:
        if problem := storage_problem(site_folder(site.name)):
            raise MorrowError(problem)
        require_plant(site)
        Planner(site.plant, site.plan, site.clock)
        dataset = ingest(site)
        catalogue = ForecastCatalogue(dataset, site.regressors)
        for name in site.plant.series_names:
            catalogue.check(name)
    except Exception as error:
        reason = str(error) if isinstance(error, MorrowError) else describe(error)
        logger.warning("%s cannot plan tonight: %s", site.name, reason)
        return
    absent = _absent_series(site, dataset, site.clock.day_of(now), now)
    for fault in (*dataset.degraded, *_stale_series(site, dataset, now), *absent):
        logger.warning("%s will plan tonight with a fault, unless it is mended: %s", site.name, fault)


def _stale_series(site: Site, dataset: Dataset, moment: pd.Timestamp) -> Iterator[str]:
    for name in site.plant.series_names:
        if name in dataset.frame and site.series[name].known == "never":
            last = dataset.frame[name][:moment].last_valid_index()
            if last is not None and (age := moment - last - site.clock.step) >= STALE:
                yield (
                    f"series.{name} is stale: its last measurement is from {site.clock.day_of(last)}, "
                    f"{age / HOUR:,.0f} h before the issue time. Check its meter and its file."
                )


def _absent_series(site: Site, dataset: Dataset, day: date, moment: pd.Timestamp) -> Iterator[str]:
    """Series that are known ahead, such as prices, and lack most of the last day that should be out."""
    for name in site.plant.series_names:
        if name not in dataset.frame or site.series[name].known == "never":
            continue
        until = dataset.known_until(name, moment)
        # A market's day may end an hour before the site's.
        due = day if until is None else min(day, site.clock.day_of(until - DAY / 2))
        steps = site.clock.days(due, due)
        if dataset.frame[name].reindex(steps).isna().mean() > 0.5:
            last = dataset.frame[name][: steps[-1]].last_valid_index()
            ending = "" if last is None else f": they end on {site.clock.day_of(last)}"
            yield f"series.{name} lacks the values of {due}, which should be known{ending}. Check its source."


def _damaged_start(site: Site, day: date) -> Iterator[str]:
    earlier = [each for each in published_days(site.name) if 0 < (day - each).days <= FURTHEST_DAYS]
    if earlier and PLAN in damaged_files(folder := plan_folder(site.name, earlier[0])):
        yield f"{folder / PLAN} is damaged, so tonight's plan cannot start where that one leaves off."
