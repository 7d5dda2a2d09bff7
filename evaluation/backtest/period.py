"""Whether a period can be replayed, and how the gaps in it are treated."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.optimization.components.plant import Plant
from morrow.optimization.settings import PlanSettings


def require_period(dataset: Dataset, plant: Plant, settings: PlanSettings, first: date, last: date) -> None:
    if last < first:
        raise InputError(f"The period ends on {last}, before it starts on {first}: swap --from and --to.")
    if settings.horizon < DAY:
        raise InputError('A back-test plans once a day, so it needs plan.horizon = "24h" or more.')
    for name in (name for name in plant.series_names if name in dataset.frame):
        present = dataset.raw(name).dropna().index
        if present.empty:
            raise InputError(f"series.{name} has no values to replay.")
        begins, ends = dataset.clock.day_of(present[0]), dataset.clock.day_of(present[-1])
        if first < begins or last > ends:
            raise InputError(
                f"{first} to {last} is outside the data: series.{name} runs from {begins} to {ends}. "
                "Choose --from and --to within that."
            )


def treatment_of_gaps(dataset: Dataset, plant: Plant, index: pd.DatetimeIndex) -> Iterator[str]:
    for name in plant.series_names:
        if name not in dataset.frame:
            yield f"{name} has no measurements, so every method met its given point values."
            continue
        missing = dataset.frame[name].reindex(index).isna().to_numpy()
        if missing.any():
            since = index[missing][0].tz_convert(dataset.clock.timezone)
            yield (
                f"{name} is missing in {missing.sum():,} steps, first at {since:%Y-%m-%d %H:%M}. "
                "Every method met its forecast there, which flatters those that plan."
            )
        if filled := np.count_nonzero(dataset.measured(name).reindex(index).isna().to_numpy() & ~missing):
            yield f"{name} has {filled:,} steps in short gaps, which were billed as filled in."
