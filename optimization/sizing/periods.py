"""The periods that stand for a year. Each begins as it ends, so that a store cycles within it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel

from morrow.data.values import Floats, Ints, Value
from morrow.optimization.components import Component
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.conditions import Conditions, Profile


@dataclass(frozen=True)
class RepresentativePeriod:
    name: str
    hours: float  # of each year that it stands for
    months: tuple[int, ...]  # in which it occurs
    extreme: bool = False
    days: tuple[float, ...] = ()  # how many it stands for in each of its months


@dataclass(frozen=True, kw_only=True)
class Periods(Conditions):
    """Periods of equally many steps, laid end to end. The series are named as by `profiles`."""

    periods: tuple[RepresentativePeriod, ...]
    description: str
    warnings: tuple[str, ...] = ()
    ends_plan: bool = False

    @property
    def steps_each(self) -> int:
        return len(self) // len(self.periods)

    @cached_property
    def hours(self) -> Floats:
        """The hours of each year that each step stands for."""
        return np.repeat([period.hours / self.steps_each for period in self.periods], self.steps_each)

    @cached_property
    def parts(self) -> list[Conditions]:
        spans = (slice(start, start + self.steps_each) for start in range(0, len(self), self.steps_each))
        return [
            Conditions(
                self.clock,
                self.index[span],
                {name: values[span] for name, values in self.series.items()},
                self.state,
                ends_plan=False,
                cyclic=True,
            )
            for span in spans
        ]

    def of(self, profile: Profile) -> Floats:
        if callable(profile):  # which may count on its steps being consecutive, as a vehicle's trips do
            return np.concatenate([profile(part) for part in self.parts])
        return super().of(profile)

    def steps_before(self, lags: Ints) -> Ints:
        period, step = np.divmod(np.arange(len(self))[:, None], self.steps_each)
        return period * self.steps_each + (step - lags) % self.steps_each

    def when(self, step: int) -> str:
        return super().when(step) if self.steps_each > 1 else self.periods[step].name


def on_typical_days(plant: Plant) -> Plant:
    """The plant without what happens on one date."""
    tables = {kind: {name: each.on_typical_days() for name, each in table.items()} for kind, table in plant}
    return plant.model_copy(update=tables)


def profiles(plant: Plant) -> dict[str, Value]:
    """Every power, and each other value that varies, under a name such as `grid.buy`."""
    return {
        f"{name}.{key}": value
        for name, component in plant.components.items()
        for key, value in component.values()
        if key == "power" or not value.is_constant
    }


def on_profiles(plant: Plant) -> dict[str, Component]:
    """The components as periods need them: each value reads its profile."""
    names = profiles(plant)

    def pinned(key: str, setting: Any) -> Any:
        if key in names:
            return type(names[key])(series=key)
        if not isinstance(setting, BaseModel | Mapping):
            return setting
        inner = {sub: pinned(f"{key}.{sub}", each) for sub, each in dict(setting).items()}
        return setting.model_copy(update=inner) if isinstance(setting, BaseModel) else inner

    return {name: pinned(name, component) for name, component in plant.components.items()}
