"""A site's steps, numbered, so that its series are flat arrays."""

from collections.abc import Callable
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
from morrow.forecasting.cache import Cache, digest
from morrow.forecasting.daytypes import Holidays

Positions = NDArray[np.int64]

LOOKBACK_DAYS = 400  # older measurements say nothing about tomorrow
_BLOCK_DAYS = 64


def take(values: Floats, positions: Positions, stop: int | None = None) -> Floats:
    """The values at some positions; NaN outside the array, and from `stop` on."""
    stop = len(values) if stop is None else min(stop, len(values))
    taken = values.take(positions, mode="clip").astype(float, copy=False)
    taken[(positions < 0) | (positions >= stop)] = np.nan
    return taken


class Timeline:
    """Numbers the steps from the local midnight at which the data begin. It also spans a `day`, if given."""

    def __init__(self, dataset: Dataset, cache: Cache | None = None, day: date | None = None) -> None:
        self.clock = clock = dataset.clock
        self.cache = cache or Cache(dataset.cache)
        self.holidays = Holidays(dataset.place.holidays, clock.timezone, self.cache)
        if DAY % clock.step:
            raise InputError(
                f"step: forecasts need a step that divides a day, not {format_duration(clock.step)}."
            )
        self.steps_per_day = DAY // clock.step
        days = [clock.day_of(stamp) for stamp in dataset.frame.index[:: max(1, len(dataset.frame) - 1)]]
        days = days + ([day - 3 * DAY, day] if day else []) or [date(1970, 1, 1)]
        self.first_day, self.last_day = min(days), max(days) + LOOKBACK_DAYS * DAY
        self.index = clock.days(self.first_day, self.last_day + 60 * DAY)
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


class Blocks:
    """A costly figure of each step, computed for two months at a time as far as it is asked for.

    With a `state`, the digest of all that it depends on, it is cached.
    """

    def __init__(
        self, timeline: Timeline, compute: Callable[[Positions], Floats], what: str, state: bytes | None
    ) -> None:
        self._timeline, self._compute, self._what, self._state = timeline, compute, what, state
        self._values, self._done = np.full(len(timeline.index), np.nan), set[int]()

    def at(self, positions: Positions) -> Floats:
        positions = positions.clip(0, len(self._values) - 1)
        length = _BLOCK_DAYS * self._timeline.steps_per_day
        for block in range(max(positions.min() // length - 1, 0), positions.max() // length + 2):
            if block not in self._done and len(steps := self._steps(block, positions)):
                self._values[steps] = self._computed(block, steps)
                self._done.add(block)
        return self._values[positions]

    def _steps(self, block: int, wanted: Positions) -> Positions:
        """Whole local days; none if no wanted step is among them."""
        first = self._timeline.first_day + block * _BLOCK_DAYS * DAY
        start, stop = (self._timeline.midnight(day) for day in (first, first + _BLOCK_DAYS * DAY))
        return np.arange(start, min(stop, len(self._values)) * ((wanted >= start) & (wanted < stop)).any())

    def _computed(self, block: int, steps: Positions) -> Floats:
        timeline = self._timeline
        return (Cache() if self._state is None else timeline.cache).get(
            f"{self._what} block",
            block,
            lambda: digest(self._state, timeline.clock, timeline.first_day, len(steps)),
            lambda: self._compute(steps),
        )
