"""Forecasts of a site that has just begun: the reference sites, started afresh on several days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.forecasting import PRETRAINED, dataset_of, pinball
from benchmarks.measure import Figure
from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.settings import SeriesSettings
from morrow.data.values import Floats
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.series import DayForecast

FIRST_RELEASE_CRPS_KW = 3.49  # `load_crps_kw()` with that release's `auto`
DAYTIME = slice(7 * 4, 19 * 4)


def afresh(
    dataset: Dataset, name: str, start: date, numbers: range, **keys: Any
) -> Iterator[tuple[date, DayForecast, Floats]]:
    """Each measured day's forecast and outcome, with nothing known from before `start`."""
    clock = dataset.clock
    settings = SeriesSettings(**dataset.settings[name].model_dump(exclude_unset=True) | keys)
    frame = dataset.frame[clock.midnight(start) : clock.midnight(start + numbers.stop * DAY)]
    young = replace(dataset, frame=frame, settings={**dataset.settings, name: settings}, revisions={})
    forecaster = ForecastCatalogue(young).forecaster(name)
    for day in (start + number * DAY for number in numbers):
        if np.isfinite(actual := frame[name].reindex(clock.days(day, day)).to_numpy()).all():
            yield day, forecaster.forecast("auto", "auto", day, day), actual


def load_crps_kw(**keys: Any) -> float:
    """The Aargau load as measured, started six times, on its 3rd to 22nd day."""
    dataset = dataset_of("aargau")
    dataset = replace(dataset, frame=dataset.frame[["load"]] / dataset.settings["load"].scale)
    starts = (date(2019, 2, 5) + 50 * number * DAY for number in range(6))
    days = [each for start in starts for each in afresh(dataset, "load", start, range(2, 22), **keys)]
    return float(
        np.concatenate([pinball(actual, made.quantiles[:, 4::5]) for _, made, actual in days]).mean()
    )


def new_plant() -> list[Figure]:
    """Hebei from the first of each month, for 14 days, beside `sma` with all its history."""
    dataset, arrays = dataset_of("hebei"), [{"kw": 20_000, "tilt": 33, "azimuth": 180}]
    starts = [date(2018 + month // 12, month % 12 + 1, 1) for month in range(7, 18)]
    days = [each for start in starts for each in afresh(dataset, "pv", start, range(14), arrays=arrays)]
    old = ForecastCatalogue(dataset).forecaster("pv")
    errors = np.array(
        [[made.point - actual, old.point("sma", day, day) - actual] for day, made, actual in days]
    )
    own, sma = np.sqrt((errors[:, :, DAYTIME] ** 2).mean(axis=(0, 2))) / 200
    inside = np.array(
        [(made.quantiles[:, 9] <= actual) & (actual <= made.quantiles[:, 89]) for _, made, actual in days]
    )
    first = [day.day == 1 for day, _, _ in days]
    return [
        Figure("hebei: NRMSE of sma with its history", sma, "%"),
        Figure("hebei: NRMSE of auto in its first 14 days", own, "%", sma),
        Figure("hebei: steps of those days in their 80% interval", 100 * inside[:, DAYTIME].mean(), "%"),
        Figure(
            "hebei: the same on the first day, with no measurement", 100 * inside[first, DAYTIME].mean(), "%"
        ),
    ]


def run(quick: bool) -> list[Figure]:
    figures = [Figure("aargau: CRPS of a new load", load_crps_kw(), "kW", 0.7 * FIRST_RELEASE_CRPS_KW)]
    if not quick and find_spec("chronos"):
        crps_kw = load_crps_kw(pretrained=PRETRAINED)
        figures.append(
            Figure("aargau: the same with pretrained", crps_kw, "kW", 0.59 * FIRST_RELEASE_CRPS_KW)
        )
    return figures if quick else [*figures, *new_plant()]
