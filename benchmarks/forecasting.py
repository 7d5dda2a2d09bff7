"""Accuracy, calibration and speed of the forecasts, day by day from day 60 of each reference site."""

import tempfile
import time
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Figure, in_fresh_process, reference_site
from morrow.data.clock import DAY, each_day
from morrow.data.dataset import Dataset
from morrow.data.loading.pipeline import load_dataset
from morrow.data.values import Floats
from morrow.evaluation.forecasts import scores
from morrow.evaluation.forecasts.comparison import compare_forecasts
from morrow.evaluation.forecasts.within_day import by_lead
from morrow.flows.site.definition import load_site
from morrow.forecasting.forecaster import Forecaster

PRETRAINED = "amazon/chronos-2"
PAPER_MODELS = ("persistence", "sma", "lasso", "ffnn", "svr")


@cache
def dataset_of(name: str) -> Dataset:
    site = load_site(reference_site(name))
    return load_dataset(site.series, site.clock, site.place, site.path.parent, currency=site.currency)


def period(name: str) -> tuple[date, date]:
    dataset = dataset_of(name)
    first, last = (dataset.clock.day_of(moment) for moment in dataset.frame["pv"].dropna().index[[0, -1]])
    return first + 60 * DAY, last


@cache
def scored(name: str, model: str, quantiles: str, series: str = "pv") -> dict[str, Any]:
    return compare_forecasts(dataset_of(name), *period(name), [series], [model], quantiles).scores[0]


def pinball(actual: Floats, quantiles: Floats) -> Floats:
    """Each step's CRPS over the 19 levels from 0.05 to 0.95."""
    levels, errors = np.arange(1, 20) / 20, actual[..., None] - quantiles
    return 2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=-1)


def provider_nrmse() -> float:
    dataset = dataset_of("belgium")
    steps = dataset.clock.days(*period("belgium"))
    rows = dataset.frame.loc[steps[scores.daytime(steps.tz_convert(dataset.clock.timezone))]]
    return scores.point_scores(rows["pv"].to_numpy(), rows["provider"].to_numpy(), 200)["nrmse"]


def accuracy(name: str) -> list[Figure]:
    """What `auto` has to reach on a site."""
    auto = scored(name, "auto", "auto")
    gain = {"aargau": 5, "hebei": 34}.get(name)
    figures = [
        Figure(f"{name}: auto, NRMSE", auto["nrmse"], "%", provider_nrmse() if name == "belgium" else None),
        Figure(f"{name}: auto, CRPS", auto["crps"], "%"),
        Figure(f"{name}: auto, NRMSE below sma's", 100 * auto["skill_sma"], "%", at_least=gain),
        Figure(f"{name}: auto, largest error of coverage", 100 * auto["calibration_max"], "points", 1),
    ]
    if name == "aargau":
        sharper = 100 * (1 - auto["crps"] / scored(name, "lasso", "empirical")["crps"])
        figures.append(Figure("aargau: auto, CRPS below lasso's with empirical", sharper, "%", at_least=11))
    return figures


def paper() -> list[Figure]:
    """Table 2 and Figure 4 of Kaffash et al. (2021), on the Aargau roof."""
    figures, persistence = [], scored("aargau", "persistence", "empirical")["nrmse"]
    for model in (*PAPER_MODELS, "clearsky", "boosting", "blend", "auto"):
        score = scored("aargau", model, "empirical" if model in PAPER_MODELS else "auto")
        figures += [
            Figure(f"aargau: {model}, NRMSE", score["nrmse"], "%", persistence),
            Figure(f"aargau: {model}, NMAE", score["nmae"], "%"),
            Figure(f"aargau: {model}, R²", score["r2"], ""),
        ]
    for method in ("empirical", "historical", "proportional", "conformal"):
        score, label = scored("aargau", "lasso", method), f"aargau: lasso with {method}"
        figures += [
            Figure(f"{label}, CRPS", score["crps"], "%"),
            Figure(f"{label}, largest error of coverage", 100 * score["calibration_max"], "points"),
            Figure(f"{label}, mean error of coverage", 100 * score["calibration_mean"], "points"),
        ]
    return figures


def loads_and_prices() -> list[Figure]:
    return [
        Figure(f"aargau: {series}, {model}, NRMSE", scored("aargau", model, "auto", series)["nrmse"], "%")
        for series in ("load", "spot")
        for model in ("persistence", "sma", "auto")
    ]


def whole_days() -> list[Figure]:
    """The forecasts of a back-test: their time, and the intervals of daily totals."""
    dataset = dataset_of("aargau")
    forecaster, days = (
        Forecaster(dataset, ["pv", "load", "spot"]),
        each_day(date(2019, 3, 1), date(2019, 11, 30)),
    )
    seconds, inside, narrower = 0.0, [], []
    for day in days:
        started = time.process_time()
        outlook = forecaster.issue(day, 2 * DAY)
        seconds += time.process_time() - started
        pv, actual = outlook.series["pv"], dataset.frame["pv"].reindex(outlook.index).to_numpy()
        low, high = pv.total_interval(0, 96, 0.8)
        inside.append(low <= actual[:96].sum() <= high)
        narrower.append((high - low) / np.diff(pv.interval(0.8), axis=0)[0, :96].sum())
    return [
        Figure("aargau: 275 outlooks of PV, load and price over 48 h", seconds, "CPU s", 70),
        Figure("aargau: days whose PV energy is in its 80% interval", 100 * np.mean(inside), "%", 87, 73),
        Figure("aargau: that interval, against the sum of the steps'", 100 * np.mean(narrower), "%"),
    ]


def updates(name: str, series: str) -> list[Figure]:
    """The update within the day, on every third day."""
    dataset, days = dataset_of(name), []
    forecaster = Forecaster(dataset, [series])
    for day in each_day(*period(name))[::3]:
        outlook, origin = (
            forecaster.issue(day, DAY),
            forecaster.catalogue.forecaster(series).origin("auto", day, day),
        )
        actual = dataset.measured(series).reindex(outlook.index).to_numpy()
        days.append((outlook.series[series], actual, origin.scale * origin.size if series == "pv" else None))
    figures = []
    for lead, row in by_lead(days, dataset.clock.step_hours).iterrows():
        label, gain = f"{name}: {series} {lead:g} h after an update", 1 - row["update"] / row["persistence"]
        figures += [
            Figure(f"{label}, RMSE below smart persistence's", 100 * gain, "%", at_least=0),
            Figure(f"{label}, in its 80% interval", 100 * row["coverage"], "%", 87, 73),
        ]
    return figures


def issue_seconds(first: date, last: date) -> float:
    """In a fresh process this includes importing scikit-learn, and learning the past from nothing."""
    forecaster = Forecaster(dataset_of("aargau"), ["pv"])
    started = time.process_time()
    for day in each_day(first, last):
        forecaster.issue(day, DAY)
    return time.process_time() - started


def night_seconds(name: str, day: date, cache: Path) -> tuple[float, dict[str, Any]]:
    """The CPU time of a night's PV forecast, with what it imports, and the forecast."""
    dataset = dataset_of(name)
    dataset = replace(dataset.known_at(dataset.clock.issue_time(day)), cache=cache)
    started = time.process_time()
    outlook = Forecaster(dataset, ["pv"]).issue(day, DAY)
    return time.process_time() - started, outlook.to_dict()


def second_night(name: str, day: date) -> list[Figure]:
    """Each night has a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        kept, empty = Path(folder, "kept"), Path(folder, "empty")
        in_fresh_process(night_seconds, name, day - DAY, kept)
        (warm, forecast), (cold, expected) = (
            in_fresh_process(night_seconds, name, day, each)[0] for each in (kept, empty)
        )
    return [
        Figure(f"{name}: a first night of auto for PV", cold, "CPU s", 5),
        Figure(f"{name}: the second night", warm, "CPU s"),
        Figure(f"{name}: the first night against the second", cold / warm, "times", at_least=10),
        Figure(f"{name}: second nights that differ from a cold one", forecast != expected, "", 0),
    ]


def run(quick: bool) -> list[Figure]:
    figures = [*second_night("aargau", date(2019, 12, 3)), *accuracy("aargau")]
    if quick:
        return figures
    year = in_fresh_process(issue_seconds, date(2019, 1, 2), date(2019, 12, 31))[0]
    figures += [
        Figure("a year of auto for one series", year, "CPU s", 60),
        *accuracy("hebei"),
        *accuracy("belgium"),
    ]
    for case in (("aargau", "pv"), ("hebei", "pv"), ("belgium", "pv"), ("aargau", "load")):
        figures += updates(*case)
    return [*figures, *paper(), *loads_and_prices(), *whole_days()]
