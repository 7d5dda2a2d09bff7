"""Scoring published forecasts and plans against what happened, and noticing when the intervals drift."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from morrow.data.clock import DAY, each_day
from morrow.data.dataset import Dataset
from morrow.evaluation.backtest.replay import realise
from morrow.evaluation.forecasts import scores
from morrow.evaluation.forecasts.comparison import CALIBRATED_ABOVE
from morrow.flows.nightly import journal
from morrow.flows.outputs.publishing import published_days, read_published
from morrow.flows.runtime.credentials import describe
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site
from morrow.optimization.results import Plan

WINDOW_DAYS = 30
LEVEL = 0.8  # of the central interval whose coverage is watched
MEASURED_SHARE = 0.9  # a day with less waits for its data
DRIFT_DAYS = 14
FEWEST_DRIFT_DAYS = 7
DRIFT_TOLERANCE = 0.1
DRIFT_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Review:
    """The scored days of the window, oldest first, as the journal holds them."""

    days: list[dict[str, Any]] = field(default_factory=list)

    @property
    def series(self) -> list[str]:
        return list(self.days[-1]["series"]) if self.days else []

    def of(self, name: str) -> list[dict[str, Any]]:
        return [{"day": day["day"], **day["series"][name]} for day in self.days if name in day["series"]]

    def drift_warnings(self) -> list[str]:
        return [warning for name in self.series if (warning := _drift(name, self.of(name)[-DRIFT_DAYS:]))]


@step("score")
def review(site: Site, dataset: Dataset, day: date) -> Review:
    """Score each recent day that ends by the issue time of `day`, is measured and has no score yet."""
    issued_at, book = site.clock.issue_time(day), journal.scores(site.name)
    known = dataset.known_at(issued_at)
    last = site.clock.day_of(issued_at) - DAY
    window = each_day(last - (WINDOW_DAYS - 1) * DAY, last)
    for past in set(window) & set(published_days(site.name)):
        if book.read(past) is None and _has_data(known, past) and (plan := read_published(site.name, past)):
            try:
                if entry := score_day(plan, known):
                    book.write(past, entry)
            except Exception as error:  # tonight's plan matters more than the score of an old one
                logging.getLogger("morrow").warning("%s could not be scored (%s).", past, describe(error))
    return Review([entry for past in window if (entry := book.read(past))])


def score_day(plan: Plan, dataset: Dataset) -> dict[str, Any] | None:
    """None while too much of the day is unmeasured."""
    index = plan.clock.days(plan.day, plan.day)
    index = index[: len(plan.outlook.index)]
    series = {}
    for name, forecast in plan.outlook.series.items():
        if name not in dataset.frame or dataset.settings[name].known != "never":
            continue
        actual, today = dataset.measured(name).reindex(index).to_numpy(), forecast.during(slice(len(index)))
        if np.isfinite(actual).mean() < MEASURED_SHARE:
            return None
        capacity = dataset.capacity_kw(name, index)
        size = float(dataset.frame[name].abs().max() if capacity is None else capacity.max()) or 1.0
        daytime = scores.daytime(index.tz_convert(plan.clock.timezone))
        actual = np.where(daytime, actual, np.nan) if daytime.any() else actual
        series[name] = {"model": today.model, **scores.point_scores(actual, today.point, size)}
        if today.quantiles is not None:
            lower, upper = today.interval(LEVEL)
            counted = np.isfinite(actual) & (
                np.maximum(np.abs(upper), np.abs(actual)) > CALIBRATED_ABOVE * size
            )
            inside = ((lower <= actual) & (actual <= upper))[counted]
            series[name]["crps"] = scores.crps(actual, today.quantiles, size)
            series[name]["coverage"] = float(inside.mean()) if inside.size else None
    planned = plan.summary()["cost"]["first_day"]["nominal"]
    return {"planned_cost": planned, "realised_cost": realise(plan, dataset).cost, "series": series}


def mean_of(entries: Iterable[dict[str, Any]], key: str) -> float | None:
    values = _values(entries, key)
    return float(np.mean(values)) if values else None


def _values(entries: Iterable[dict[str, Any]], key: str) -> list[float]:
    return [entry[key] for entry in entries if entry.get(key) is not None]


def _has_data(dataset: Dataset, day: date) -> bool:
    return bool(dataset.frame.reindex(dataset.clock.days(day, day)).notna().any(axis=None))


def _drift(name: str, days: list[dict[str, Any]]) -> str | None:
    """Steps of one day err together, so the evidence is counted in days."""
    shares = np.array(_values(days, "coverage"))
    if len(shares) < FEWEST_DRIFT_DAYS:
        return None
    standard_error = shares.std(ddof=1) / np.sqrt(len(shares))
    if abs(shares.mean() - LEVEL) <= max(DRIFT_TOLERANCE, DRIFT_STANDARD_ERRORS * standard_error):
        return None
    return (
        f"Coverage of series.{name} has drifted: its {LEVEL:.0%} interval held {shares.mean():.0%} of the "
        f"measurements of the last {len(shares)} scored days, so it is too "
        f"{'narrow' if shares.mean() < LEVEL else 'wide'}. Check the meter and the plant with `morrow check`."
    )
