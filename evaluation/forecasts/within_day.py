"""The update within the day, scored by lead time against smart persistence."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.forecasting.outlook import SeriesForecast

LEAD_HOURS = (0.25, 0.5, 1, 2, 3, 6)
FROM_HOURS = range(7, 18, 2)
LEVEL = 0.8
_TWILIGHT = 0.05

Day = tuple[SeriesForecast, Floats, Floats | None]
"""A forecast from midnight on, what was then measured, and for PV the clear-sky output."""


def smart_persistence(day: Day, last: int) -> Floats:
    """PV keeps the clear-sky index of the `last` step measured. Anything else keeps that step's error."""
    forecast, actual, clear = day
    if clear is None:
        return forecast.point + actual[last] - forecast.point[last]
    return clear * min(actual[last] / clear[last], 1.5)


def by_lead(days: Iterable[Day], step_hours: float, lead_hours: Sequence[float] = LEAD_HOURS) -> pd.DataFrame:
    """For each lead, the RMSE of the `update`, of `persistence` and of the `issued` forecast.

    `coverage` is that of the update's 80% interval. A lead runs from the end of the last step that was
    measured to the end of the forecast one. Twilight is left out.
    """
    rows = []
    for day in days:
        forecast, actual, clear = day
        counts = np.isfinite(actual) & (True if clear is None else clear > _TWILIGHT * clear.max())
        for last in (round(hour / step_hours) - 1 for hour in FROM_HOURS):
            if not counts[last]:
                continue
            updated = forecast.updated(np.where(np.arange(len(actual)) <= last, actual, np.nan), step_hours)
            points = np.array([updated.point, smart_persistence(day, last), forecast.point])
            lower, upper = updated.interval(LEVEL)
            for lead in lead_hours:
                if last < (step := last + round(lead / step_hours)) < len(actual) and counts[step]:
                    inside = lower[step] <= actual[step] <= upper[step]
                    rows.append((lead, *(points[:, step] - actual[step]) ** 2, inside))
    errors = ["update", "persistence", "issued"]
    table = pd.DataFrame(rows, columns=["lead_hours", *errors, "coverage"]).groupby("lead_hours").mean()
    return table.assign(**np.sqrt(table[errors]))
