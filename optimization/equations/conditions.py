"""The steps, series and starting state that a model is evaluated for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from morrow.data.clock import Clock
from morrow.data.periods import WallTimes, wall_times
from morrow.data.values import Floats, Ints, Value

State = dict[str, float]  # such as {"battery.energy_kwh": 80.0, "chp.on_for": 2.0}; durations in hours


@dataclass(frozen=True)
class Conditions:
    clock: Clock
    index: pd.DatetimeIndex
    series: Mapping[str, Floats]
    state: State
    ends_plan: bool = True  # whether `final_kwh` applies at the last step
    ranges: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)  # (2, steps): lowest, highest
    cyclic: bool = field(default=False, kw_only=True)  # whether the first step follows the last, as in sizing

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        return self.index.tz_convert(self.clock.timezone)

    @cached_property
    def wall_times(self) -> WallTimes:
        return wall_times(self.local)

    @cached_property
    def wall_time_before(self) -> WallTimes:
        """Of the step before the first."""
        return wall_times(self.local[:1] - self.clock.step)

    @property
    def is_steady(self) -> bool:
        """Whether it is one step that repeats itself, as a load case is."""
        return self.cyclic and len(self) == 1

    def of(self, profile: "Profile") -> Floats:
        """A figure for each step."""
        if isinstance(profile, Value):
            return profile.evaluate(self.local, self.series, self.clock)
        return profile(self) if callable(profile) else np.full(len(self), float(profile))

    def least(self, value: Value) -> Floats:
        """The lowest that a value may be in each step."""
        ends = value.evaluate(self.local, {**self.series, **self.ranges}, self.clock)
        return np.atleast_2d(ends).min(axis=0)

    def limit(self, limit: "Profile") -> Floats:
        """A limit of power or energy in each step. It is never below zero."""
        return self.of(limit).clip(0)

    def at_step_ends(self, limit: float | Value) -> Floats:
        """(2, steps): the limits that meet at each step's end. Beyond the last, a series stays as it is."""
        own = self.of(limit)
        if not isinstance(limit, Value) or limit.is_constant:
            return np.array([own, own])
        later = np.append(np.arange(1, len(self)), 0 if self.cyclic else len(self) - 1)
        series = {limit.series: self.series[limit.series][later]} if limit.series else {}
        return np.array([own, limit.evaluate(self.local + self.clock.step, series, self.clock)])

    def table(self, profiles: Sequence["Profile"]) -> Floats:
        """(steps, profiles)."""
        table = np.empty((len(self), len(profiles)))
        for k, profile in enumerate(profiles):
            table[:, k] = profile if isinstance(profile, float) else self.of(profile)
        return table

    def steps_before(self, lags: Ints) -> Ints:
        """For each step and lag, the step that many earlier. Negative steps lie before the start."""
        return np.arange(len(self))[:, None] - lags

    def when(self, step: int) -> str:
        return f"{self.local[step]:%Y-%m-%d %H:%M}"


Profile = float | Value | Callable[[Conditions], Floats]


def limit_of(limit: float | Value) -> Profile:
    """A limit of the site file, as the bound of a variable."""
    return (lambda conditions: conditions.limit(limit)) if isinstance(limit, Value) else limit
