"""Keeping each forecast as it was issued, so that a replay sees only what was there at the time."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import Clock
from morrow.data.dataset import publication_time
from morrow.data.samples import Micros, Samples, to_index, to_micros
from morrow.data.settings import SeriesSettings
from morrow.data.store.history import KeptHistory, Revision

RUN_DELAY = timedelta(hours=1)
"""A nightly run may start late, or retry. So long after the issue time, a fetch is still that run's."""


def keep_runs(
    history: KeptHistory, runs: Iterable[tuple[Samples, Micros]], about: dict[str, Any]
) -> Revision:
    """The history with these forecasts, each value with the moment at which it was issued."""
    new = [Revision.of(samples, {}).rows.assign(issued=to_index(issued)) for samples, issued in runs]
    return history.update(lambda current: Revision(_merged([current.rows, *new] if current else new), about))


def as_planned(kept: Revision, settings: SeriesSettings, clock: Clock) -> Samples:
    """For each period, the last forecast that was there when its day's plan was issued."""
    rows = kept.rows.dropna()
    days = rows["start"].dt.tz_convert(clock.timezone).dt.date
    deadlines = {day: publication_time(settings, clock, day) + RUN_DELAY for day in set(days)}
    timely = rows[rows["issued"] <= pd.to_datetime(days.map(deadlines), utc=True)]
    return Revision(timely.drop_duplicates("start", keep="last"), {}).samples


def days_lacking(planned: Samples | None, clock: Clock, first: date, last: date) -> list[date]:
    """The days from `first` to `last` on which some step has no forecast."""
    steps = clock.days(first, last)
    edges = to_micros(steps.append(steps[-1:] + clock.step))
    lacking = steps if planned is None else steps[np.isnan(planned.means(edges))]
    return sorted(set(lacking.tz_convert(clock.timezone).date))


def _merged(runs: list[pd.DataFrame]) -> pd.DataFrame:
    """All forecasts so far. A value that repeats the one before it adds nothing, so a rerun is safe."""
    rows = pd.concat(runs).sort_values(["start", "issued"], kind="stable")
    before = rows.shift()
    repeats = (rows["value"] == before["value"]) & (rows["start"] == before["start"])
    return rows[~repeats].reset_index(drop=True)
