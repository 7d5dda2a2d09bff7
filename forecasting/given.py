"""A forecast that the site file gives as `point`, `lower` and `upper`."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.settings import SeriesSettings
from morrow.data.values import Floats, Value
from morrow.forecasting import scenarios
from morrow.forecasting.distribution import LEVELS, rounded
from morrow.forecasting.outlook import SeriesForecast


def given_values(settings: SeriesSettings) -> list[Value]:
    return [value for value in (settings.point, settings.lower, settings.upper) if value is not None]


def given_forecast(
    dataset: Dataset, name: str, day: date, index: pd.DatetimeIndex, referred: Mapping[str, Floats]
) -> tuple[SeriesForecast, list[str]]:
    """The forecast and its warnings. Between the bounds, the distribution is a triangle round the point."""
    settings, local = dataset.settings[name], index.tz_convert(dataset.clock.timezone)
    limits = (0.0, dataset.capacity_kw(name, index)) if settings.kind == "pv" else (-np.inf, None)
    point, lower, upper = (
        None if value is None else value.evaluate(local, referred, dataset.clock).clip(*limits)
        for value in (settings.point, settings.lower, settings.upper)
    )
    if point is None:
        if lower is None or upper is None:
            raise InputError(f"series.{name}: give both `lower` and `upper`, or a `point` with one of them.")
        point = (lower + upper) / 2
    if lower is None and upper is None:
        return SeriesForecast(point, "given", budget=settings.budget, choice="given"), []

    lower, upper = point if lower is None else lower, point if upper is None else upper
    disordered = int(((lower > point) | (point > upper)).sum())
    warning = f"{name}: lower ≤ point ≤ upper fails in {disordered} steps; there the bounds span all three."
    lower, upper = np.min([lower, point, upper], axis=0), np.max([lower, point, upper], axis=0)
    quantiles = _triangular(lower[:, None], point[:, None], upper[:, None])
    paths = scenarios.shuffled(quantiles, scenarios.noise(name, day, len(index), dataset.clock.step_hours))
    width = float((upper - lower).max())
    forecast = SeriesForecast(
        point,
        "given",
        quantiles=rounded(quantiles, width).clip(lower[:, None], upper[:, None]),
        scenarios=rounded(paths, width).clip(lower, upper),
        bounds=(lower, upper),
        budget=settings.budget,
        choice="given",
    )
    return forecast, [warning] if disordered else []


def _triangular(lower: Floats, mode: Floats, upper: Floats) -> Floats:
    width = upper - lower
    rising = lower + np.sqrt(LEVELS * width * (mode - lower))
    falling = upper - np.sqrt((1 - LEVELS) * width * (upper - mode))
    return np.where(LEVELS * width < mode - lower, rising, falling)
