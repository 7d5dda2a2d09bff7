"""A site's series as flat arrays, in which a step is a position."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.clock import DAY, HOUR
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.schema import format_duration
from morrow.data.values import Floats

Positions = NDArray[np.int64]

LOOKBACK_DAYS = 400  # older measurements say nothing about tomorrow


def take(values: Floats, positions: Positions, stop: int | None = None) -> Floats:
    """The values at some positions; NaN outside the array, and from `stop` on."""
    stop = len(values) if stop is None else min(stop, len(values))
    return np.where((positions >= 0) & (positions < stop), values.take(positions, mode="clip"), np.nan)


def _patched(values: Floats, positions: Positions, changed: Positions, earlier: Floats) -> Floats:
    if not len(changed):
        return values
    nearest = changed.searchsorted(positions).clip(max=len(changed) - 1)
    return np.where(changed[nearest] == positions, earlier[nearest], values)


class Timeline:
    """Numbers the steps from the local midnight at which the data begin."""

    def __init__(self, dataset: Dataset) -> None:
        self.clock = clock = dataset.clock
        if DAY % clock.step:
            raise InputError(
                f"step: forecasts need a step that divides a day, not {format_duration(clock.step)}."
            )
        self.steps_per_day = DAY // clock.step
        stamps = dataset.frame.index if len(dataset.frame) else [pd.Timestamp(0, tz="UTC")]
        self.first_day = clock.day_of(stamps[0])
        self.index = clock.days(self.first_day, clock.day_of(stamps[-1]) + (LOOKBACK_DAYS + 60) * DAY)
        self._origin = self.index[0]
        self._midnights: dict[date, int] = {}

    def position(self, moment: pd.Timestamp) -> int:
        """The step that is under way at a moment. All steps before it are over."""
        return int((moment - self._origin) // self.clock.step)

    def positions(self, starts_us: Positions) -> Positions:
        return (starts_us - self._origin.value // 1000) // (self.clock.step // timedelta(microseconds=1))

    def moment(self, position: int) -> pd.Timestamp:
        return self._origin + position * self.clock.step

    def midnight(self, day: date) -> int:
        if day not in self._midnights:
            self._midnights[day] = self.position(self.clock.midnight(day))
        return self._midnights[day]

    def day(self, day: date) -> Positions:
        return np.arange(self.midnight(day), self.midnight(day + DAY))

    def steps_in(self, hours: float) -> int:
        return round(hours * HOUR / self.clock.step)

    def days_before(self, positions: Positions, days: Positions, by_sun: bool) -> Positions:
        """The same time on earlier days, a row for each. The sun ignores clock changes; people don't."""
        earlier = positions - days[:, None] * self.steps_per_day
        if by_sun:
            return earlier
        return earlier + self._offsets.take(positions, mode="clip") - self._offsets.take(earlier, mode="clip")

    @cached_property
    def _offsets(self) -> Positions:
        wall = self.index.tz_convert(self.clock.timezone).tz_localize(None)
        return np.asarray((wall - self.index.tz_localize(None)) // self.clock.step)


@dataclass(frozen=True)
class Cut:
    """What was known of a series at an issue.

    Gaps are filled and stuck meters masked in hindsight, so the `pending` steps had other values then.
    """

    stop: int  # the first position that was unknown
    pending: Positions
    recorded: Floats
    values: Floats


class History:
    """All that was ever recorded of one series. Only a `ForecastOrigin` hands it to a model."""

    def __init__(self, dataset: Dataset, timeline: Timeline, name: str) -> None:
        self.name, self.dataset, self.timeline = name, dataset, timeline
        self.settings = dataset.settings[name]
        self.is_pv = self.settings.kind == "pv"
        column = dataset.frame[name] if name in dataset.frame else pd.Series(dtype=float)
        values = column.reindex(timeline.index).to_numpy(dtype=float)
        self.recorded = np.where(np.isfinite(values), values, np.nan)
        self.capacity = dataset.capacity_kw(name, timeline.index)
        self._cuts: dict[date, Cut] = {}

        # PV is learnt per kW of capacity, so that an extension of the plant needs no relearning.
        self.size = self.capacity if self.is_pv and self.capacity is not None else np.ones(len(values))
        self.values = self._per_size(self.recorded, self.size)

    def cut(self, issue_day: date) -> Cut:
        if issue_day not in self._cuts:
            self._cuts[issue_day] = self._cut(self.timeline.clock.issue_time(issue_day))
        return self._cuts[issue_day]

    def known(self, positions: Positions, issue_day: date) -> Floats:
        """The series in its own unit, as it stood at a day's issue."""
        cut = self.cut(issue_day)
        return _patched(take(self.recorded, positions, cut.stop), positions, cut.pending, cut.recorded)

    def known_per_size(self, positions: Positions, issue_day: date) -> Floats:
        cut = self.cut(issue_day)
        return _patched(take(self.values, positions, cut.stop), positions, cut.pending, cut.values)

    def last_known(self, issue_day: date) -> int | None:
        """The last position that had a value at a day's issue."""
        cut = self.cut(issue_day)
        before = self._present[: self._present.searchsorted(cut.stop)]
        candidates = np.r_[before[-1 - len(cut.pending) :], cut.pending]
        there = candidates[np.isfinite(self.known(candidates, issue_day))]
        return int(there.max()) if len(there) else None

    def _cut(self, moment: pd.Timestamp) -> Cut:
        until = self.dataset.known_until(self.name, moment)
        if until is None:
            return Cut(len(self.values), np.empty(0, np.int64), np.empty(0), np.empty(0))
        starts_us, recorded = self.dataset.pending(self.name, until)
        order = np.argsort(starts_us)
        pending, recorded = self.timeline.positions(starts_us[order]), recorded[order]
        return Cut(
            self.timeline.position(until), pending, recorded, self._per_size(recorded, self.size[pending])
        )

    def _per_size(self, recorded: Floats, size: Floats) -> Floats:
        values = recorded / np.where(size > 0, size, np.nan)
        return values.clip(0) if self.is_pv else values

    @cached_property
    def _present(self) -> Positions:
        return np.flatnonzero(np.isfinite(self.recorded))
