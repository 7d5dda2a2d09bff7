"""The steps, series and starting state that a model is evaluated for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from morrow.data.clock import Clock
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

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        return self.index.tz_convert(self.clock.timezone)

    def of(self, profile: "Profile") -> Floats:
        """A figure for each step."""
        if isinstance(profile, Value):
            return profile.evaluate(self.local, self.series)
        return profile(self) if callable(profile) else np.full(len(self), float(profile))

    def least(self, value: Value) -> Floats:
        """The lowest that a value may be in each step."""
        return np.atleast_2d(value.evaluate(self.local, {**self.series, **self.ranges})).min(axis=0)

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
