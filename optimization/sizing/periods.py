"""The periods that stand for a year. Each begins as it ends, so that a store cycles within it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morrow.data.values import Floats, Ints, Value
from morrow.optimization.components import Component
from morrow.optimization.components.converter import Converter
from morrow.optimization.components.plant import Plant
from morrow.optimization.components.vehicle import Vehicle
from morrow.optimization.equations.conditions import Conditions, Profile


@dataclass(frozen=True)
class RepresentativePeriod:
    name: str
    hours: float  # of each year that it stands for
    months: tuple[int, ...]  # in which it occurs
    extreme: bool = False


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


def profiles(plant: Plant) -> dict[str, Value]:
    """Every power, and each price or efficiency that varies, under a name such as `grid.buy`."""
    return {
        f"{name}.{key}": value
        for name, component in plant.components.items()
        for key, value in component.values()
        if key == "power" or not value.is_constant
    }


def on_profiles(plant: Plant) -> dict[str, Component]:
    """The components as periods need them: reading their profiles, and without what happens on one date."""
    names = profiles(plant)

    def pinned(key: str, setting: object) -> object:
        if isinstance(setting, Mapping):
            return {sub: pinned(f"{key}.{sub}", each) for sub, each in setting.items()}
        return Value(series=key) if key in names else setting

    components = {}
    for name, component in plant.components.items():
        settings = {key: pinned(f"{name}.{key}", setting) for key, setting in component}
        if isinstance(component, Converter):
            settings["outages"] = ()
        if isinstance(component, Vehicle):
            settings["trips"] = tuple(trip for trip in component.trips if trip.date is None)
        components[name] = component.model_copy(update=settings)
    return components
